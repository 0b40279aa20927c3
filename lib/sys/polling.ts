import { trySyscall } from "./syscall.ts";

const TIMEOUT_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 10;

export function sleep(milliseconds: number): void {
  trySyscall("poll", 0, 0, milliseconds);
}

/** Gives the kernel or systemd a moment to clear away what a container that has just ended still holds. */
export function pollUntil(condition: () => boolean): boolean {
  const deadline = performance.now() + TIMEOUT_MILLISECONDS;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    sleep(POLL_MILLISECONDS);
  }
  return true;
}
