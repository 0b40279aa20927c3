import { LIBC_NAME, type Libc, type Word } from "./libc.ts";

// Declared here because Deno's own declarations cannot share a program with Bun's.
declare const Deno: {
  dlopen(
    name: string,
    symbols: object,
  ): {
    symbols: Record<"syscall" | "posix_spawn" | "__errno_location", (...words: Word[]) => unknown>;
  };
  UnsafePointer: { of(bytes: Uint8Array): unknown; value(pointer: unknown): bigint };
  UnsafePointerView: { getArrayBuffer(pointer: unknown, size: number): ArrayBuffer };
};

export function denoLibc(): Libc {
  const { symbols } = Deno.dlopen(LIBC_NAME, {
    syscall: { parameters: ["i64", "i64", "i64", "i64", "i64", "i64", "i64"], result: "i64" },
    posix_spawn: { parameters: ["i64", "i64", "i64", "i64", "i64", "i64"], result: "i32" },
    __errno_location: { parameters: [], result: "pointer" },
  });
  const errno = new DataView(Deno.UnsafePointerView.getArrayBuffer(symbols.__errno_location(), 4));
  return {
    syscall(...words) {
      const result = Number(symbols.syscall(...words.map(BigInt)));
      return result === -1 ? -errno.getInt32(0, true) : result;
    },
    spawn: (pid, path, argv, envp) => Number(symbols.posix_spawn(pid, path, 0n, 0n, argv, envp)),
    addressOf: (bytes) => Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes)),
  };
}
