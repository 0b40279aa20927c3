// Finds processes by their user namespace, for a test that has no cgroup to keep them in.
import * as fs from "node:fs";
import { trySyscall } from "../../lib/sys/syscall.ts";

const NS_GET_PARENT = 0xb702;

/** The inodes of the process's user namespace and of those above it. None if it has ended, or is not ours. */
function namespacesOf(pid) {
  const inodes = [];
  try {
    if (/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "utf8"))) return [];
    for (let fd = fs.openSync(`/proc/${pid}/ns/user`); fd >= 0; ) {
      const parent = trySyscall("ioctl", fd, NS_GET_PARENT);
      inodes.push(fs.fstatSync(fd).ino);
      fs.closeSync(fd);
      fd = parent;
    }
  } catch (error) {
    if (!["ENOENT", "ESRCH", "EACCES", "EPERM"].includes(error.code)) throw error;
  }
  return inodes;
}

/** The pids of all that lives in the user namespace of `holder`, or in one below it. */
export function processesInNamespaceOf(holder) {
  const [namespace] = namespacesOf(holder);
  const pids = fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return pids.map(Number).filter((pid) => namespacesOf(pid).includes(namespace));
}
