import type Koffi from "koffi";
import { LIBC_NAME, type Libc } from "./libc.ts";

export function nodeLibc(): Libc {
  // An import would make the other runtimes need koffi too.
  const koffi: typeof Koffi = process.getBuiltinModule("node:module").createRequire(import.meta.url)("koffi");
  const library = koffi.load(LIBC_NAME);
  const syscall = library.func("long syscall(long, long, long, long, long, long, long)");
  const posixSpawn = library.func("int posix_spawn(long, long, long, long, long, long)");
  return {
    syscall(...words) {
      const result = Number(syscall(...words));
      return result === -1 ? -koffi.errno() : result;
    },
    spawn: (pid, path, argv, envp) => posixSpawn(pid, path, 0, 0, argv, envp),
    addressOf: (bytes) => koffi.address(bytes),
  };
}
