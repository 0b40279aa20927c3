// The caller's umask is meant for the command. It must not lock us out of what we create for ourselves.
import { syscall } from "./syscall.ts";

const GROUP_AND_OTHERS = 0o077;

let setAside: number | undefined;

/** Takes the owner's bits out of our umask. */
export function relaxUmask(): void {
  const callers = syscall("umask", GROUP_AND_OTHERS);
  syscall("umask", callers & GROUP_AND_OTHERS);
  if (callers > GROUP_AND_OTHERS) setAside = callers;
}

/** For a command that does not pass the caller's umask on. */
export function replaceUmask(mask: number): void {
  syscall("umask", mask);
  setAside = undefined;
}

/** The caller's umask, if a command would not inherit it from us. */
export function umaskSetAside(): number | undefined {
  return setAside;
}
