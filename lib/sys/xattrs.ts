// Extended attributes, which hold ACLs, file capabilities and labels. A final link in a path is followed.
import { splitOnNul } from "./bytes.ts";
import { syscall, trySyscall } from "./syscall.ts";

/** The kernel's limit for a value, and for a list of names. */
const scratch = Buffer.allocUnsafe(0x10000);

/** What cannot be read is left out. */
export function readAttributes(path: string): [name: string, value: Buffer][] {
  const listSize = trySyscall("listxattr", path, scratch, scratch.length);
  if (listSize <= 0) return [];
  return splitOnNul(scratch.subarray(0, listSize)).flatMap((name): [string, Buffer][] => {
    const size = trySyscall("getxattr", path, name, scratch, scratch.length);
    return size < 0 ? [] : [[name, Buffer.from(scratch.subarray(0, size))]];
  });
}

export function writeAttribute(path: string, name: string, value: Uint8Array): void {
  syscall("setxattr", path, name, value, value.length, 0);
}
