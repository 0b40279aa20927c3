// The top of a copy or a snapshot is the container's "/", which each of its users must be able to enter. That of the
// original may be closed, as one from mktemp is, or read-only, in which case an ordinary user could not rename the copy.

import { AT_FDCWD } from "../../sys/descriptors.ts";
import { requireStatus } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";

export const LEAST_TOP_MODE = 0o755;

export function openUpTop(tree: string): void {
  const { mode } = requireStatus(tree);
  if ((mode & LEAST_TOP_MODE) !== LEAST_TOP_MODE) syscall("fchmodat", AT_FDCWD, tree, mode | LEAST_TOP_MODE);
}
