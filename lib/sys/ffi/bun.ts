import type * as Ffi from "bun:ffi";
import { LIBC_NAME, type Libc } from "./libc.ts";

export function bunLibc(): Libc {
  // An import would fail on the other runtimes, which load this file too.
  const { dlopen, FFIType, ptr, read } = require("bun:ffi") as typeof Ffi;
  const { symbols } = dlopen(LIBC_NAME, {
    syscall: { args: ["i64", "i64", "i64", "i64", "i64", "i64", "i64"], returns: FFIType.i64_fast },
    posix_spawn: { args: ["i64", "i64", "i64", "i64", "i64", "i64"], returns: "i32" },
    __errno_location: { args: [], returns: "ptr" },
  });
  const errnoLocation = symbols.__errno_location() as Ffi.Pointer;
  return {
    syscall(number, a, b, c, d, e, f) {
      const result = Number(symbols.syscall(number, a, b, c, d, e, f));
      return result === -1 ? -read.i32(errnoLocation) : result;
    },
    spawn: (pid, path, argv, envp) => symbols.posix_spawn(pid, path, 0, 0, argv, envp),
    addressOf: (bytes) => ptr(bytes),
  };
}
