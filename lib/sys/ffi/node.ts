import koffi from "koffi";
import { LIBC_NAME, type Libc } from "./libc.ts";

const library = koffi.load(LIBC_NAME);
const syscall = library.func("long syscall(long, long, long, long, long, long, long)");
const posixSpawn = library.func("int posix_spawn(long, long, long, long, long, long)");

export const libc: Libc = {
  syscall(...words) {
    const result = Number(syscall(...words));
    return result === -1 ? -koffi.errno() : result;
  },
  spawn: (pid, path, argv, envp) => posixSpawn(pid, path, 0, 0, argv, envp),
  addressOf: (bytes) => koffi.address(bytes),
};
