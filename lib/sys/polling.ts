import { integers } from "./bytes.ts";
import { POLLIN, poll } from "./descriptors.ts";

const TIMEOUT_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 10;

export function sleep(milliseconds: number): void {
  poll(integers(), 0, milliseconds);
}

/** A pidfd has input once its process has ended. A signal may cut the wait short. */
export function hasInputWithin(fd: number, milliseconds: number): boolean {
  return poll(integers(fd, POLLIN), 1, milliseconds) > 0;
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
