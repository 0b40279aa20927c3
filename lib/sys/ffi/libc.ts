export type Word = number | bigint;

/** All that Vessel needs from a JavaScript runtime's foreign function interface. */
export interface Libc {
  /** Returns the call's result, or minus errno. */
  syscall(number: Word, a: Word, b: Word, c: Word, d: Word, e: Word, f: Word): number;
  /** posix_spawn(3) without actions or attributes. Returns 0 or an errno. */
  spawn(pid: Word, path: Word, argv: Word, envp: Word): number;
  /** The address stays valid for as long as `bytes` is referenced. */
  addressOf(bytes: Uint8Array): Word;
}

export const LIBC_NAME = "libc.so.6";
