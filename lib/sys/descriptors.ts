import { integers, toBytes, words } from "./bytes.ts";
import { errnoNumber, orUndefined, SystemError } from "./errno.ts";
import { addressOf, syscall, trySyscall } from "./syscall.ts";

export { O_DIRECTORY, O_NOFOLLOW } from "./architecture.ts";
export const O_RDONLY = 0;
export const O_WRONLY = 0o1;
export const O_RDWR = 0o2;
export const O_CREAT = 0o100;
export const O_EXCL = 0o200;
export const O_NOCTTY = 0o400;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;
export const O_CLOEXEC = 0o2000000;
export const O_PATH = 0o10000000;
export const AT_FDCWD = -100;
export const AT_REMOVEDIR = 0x200;

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

export const POLLIN = 0x1;
export const POLLOUT = 0x4;

const F_GETFD = 1;
const F_SETFD = 2;
export const F_GETFL = 3;
const F_SETFL = 4;
const F_DUPFD_CLOEXEC = 1030;
const F_ADD_SEALS = 1033;
const FD_CLOEXEC = 1;
const ALL_SEALS = 0xf;
export const MFD_CLOEXEC = 0x1;
const MFD_ALLOW_SEALING = 0x2;
const MFD_EXEC = 0x10;
const SEEK_SET = 0;
const FIRST_READ_SIZE = 16_384;
/** Most files fit, and memory that is used again costs no page faults. */
const firstRead = Buffer.allocUnsafeSlow(FIRST_READ_SIZE);

/** Every descriptor that Vessel opens closes at exec and never becomes a controlling terminal. */
export function openAt(directory: number, path: string, flags: number, mode = 0o666): number {
  return syscall("openat", directory, path, flags | O_CLOEXEC | O_NOCTTY, mode);
}

export function open(path: string, flags: number, mode?: number): number {
  return openAt(AT_FDCWD, path, flags, mode);
}

/**
 * Has `use` work with the file, and gives `undefined` if that or opening it fails. A missing file is common,
 * and costs no exception here: the first one takes as long as a hundred system calls.
 */
export function withFileIfPresent<T>(path: string, flags: number, use: (fd: number) => T): T | undefined {
  return orUndefined(() => {
    const fd = trySyscall("openat", AT_FDCWD, path, flags | O_CLOEXEC | O_NOCTTY);
    return fd < 0 ? undefined : closing(fd, use);
  });
}

export function close(fd: number): void {
  trySyscall("close", fd);
}

/** Runs `use`, then closes the descriptor. */
export function closing<T>(fd: number, use: (fd: number) => T): T {
  try {
    return use(fd);
  } finally {
    close(fd);
  }
}

export function isOpen(fd: number): boolean {
  return trySyscall("fcntl", fd, F_GETFD) >= 0;
}

export function duplicate(fd: number): number {
  return syscall("fcntl", fd, F_DUPFD_CLOEXEC, STDERR + 1);
}

export function setInheritable(fd: number, inheritable: boolean): void {
  syscall("fcntl", fd, F_SETFD, inheritable ? 0 : FD_CLOEXEC);
}

export function setNonBlocking(fd: number): void {
  syscall("fcntl", fd, F_SETFL, syscall("fcntl", fd, F_GETFL) | O_NONBLOCK);
}

/** A path to the very file that `fd` refers to. */
export function descriptorPath(fd: number): string {
  return `/proc/self/fd/${fd}`;
}

export function pipe(flags = 0): { readonly reader: number; readonly writer: number } {
  const ends = integers(0, 0);
  syscall("pipe2", ends, flags | O_CLOEXEC);
  return { reader: ends.readInt32LE(0), writer: ends.readInt32LE(4) };
}

/** As poll(2), which arm64 lacks: a negative time waits for ever. Returns minus errno on failure. */
export function poll(list: Uint8Array, count: number, milliseconds: number): number {
  const timeout =
    milliseconds < 0 ? 0 : words(Math.floor(milliseconds / 1000), Math.floor((milliseconds % 1000) * 1e6));
  return trySyscall("ppoll", list, count, timeout);
}

/** Moves the bytes from `start` on. Waits where the caller has left the descriptor non-blocking. */
function transfer(call: "read" | "write", fd: number, bytes: Uint8Array, start: number): number {
  for (;;) {
    const result = trySyscall(call, fd, addressOf(bytes, start), bytes.length - start);
    if (result >= 0) return result;
    if (result !== -errnoNumber("EAGAIN")) throw new SystemError(call, -result);
    poll(integers(fd, call === "read" ? POLLIN : POLLOUT), 1, -1);
  }
}

/** As `readToEnd`, but the next read may overwrite the result. */
export function readToEndBorrowed(fd: number, limit: number): Buffer {
  let bytes: Buffer = firstRead;
  for (let size = 0; size <= limit; ) {
    if (size === bytes.length) bytes = Buffer.concat([bytes], Math.min(size * 4, limit + 1));
    const count = transfer("read", fd, bytes, size);
    if (count === 0) return bytes.subarray(0, size);
    size += count;
  }
  throw new SystemError("read", errnoNumber("EFBIG"));
}

/** Reads to end of file. More than `limit` bytes is the error EFBIG. */
export function readToEnd(fd: number, limit: number): Buffer {
  const bytes = readToEndBorrowed(fd, limit);
  return bytes.length < FIRST_READ_SIZE ? Buffer.from(bytes) : bytes;
}

/** As `readAt`, from where a file or a pipe stands. */
export function readUpTo(fd: number, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  let filled = 0;
  for (let count = 1; filled < size && count > 0; filled += count) count = transfer("read", fd, bytes, filled);
  return bytes.subarray(0, filled);
}

/** Returns how many bytes were read, which is less than `bytes` holds only at end of file. */
export function readInto(fd: number, offset: number, bytes: Uint8Array): number {
  let filled = 0;
  while (filled < bytes.length) {
    const count = syscall("pread64", fd, addressOf(bytes, filled), bytes.length - filled, offset + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

/** The result is shorter than `size` only at end of file. */
export function readAt(fd: number, offset: number, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  const filled = readInto(fd, offset, bytes);
  return filled < size ? bytes.subarray(0, filled) : bytes;
}

export function writeAll(fd: number, content: string | Uint8Array): void {
  const bytes = toBytes(content);
  for (let written = 0; written < bytes.length; ) written += transfer("write", fd, bytes, written);
}

/** A file in memory that nobody can change any more, and that may be executed if asked. */
export function sealedMemoryFile(name: string, content: string | Uint8Array, executable = false): number {
  const flags = MFD_CLOEXEC | MFD_ALLOW_SEALING;
  // Linux 6.3 added MFD_EXEC, which vm.memfd_noexec=1 requires and older kernels refuse.
  const explicit = executable ? trySyscall("memfd_create", name, flags | MFD_EXEC) : -1;
  const fd = explicit >= 0 ? explicit : syscall("memfd_create", name, flags);
  writeAll(fd, content);
  syscall("fcntl", fd, F_ADD_SEALS, ALL_SEALS);
  syscall("lseek", fd, 0, SEEK_SET);
  return fd;
}
