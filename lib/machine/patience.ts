import { trySyscall } from "../sys/syscall.ts";

const PATIENCE_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 10;

/** Gives the kernel or systemd a moment to clear away what a container that has just ended still holds. */
export function holdsSoon(condition: () => boolean): boolean {
  const deadline = performance.now() + PATIENCE_MILLISECONDS;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    trySyscall("poll", 0, 0, POLL_MILLISECONDS);
  }
  return true;
}
