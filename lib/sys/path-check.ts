// Lets a caller refuse paths before the kernel sees them, since a call that reaches a dead mount never returns.
import type { SyscallName } from "./architecture.ts";

export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_STATX_DONT_SYNC = 0x4000;

/** How far a call goes: to the directory that holds the name, to the entry itself, or to where a link leads. */
export type Reach = "name" | "entry" | "target";
export type PathCheck = (path: string, reach: Reach) => boolean;

let current: PathCheck | undefined;

/** Returns the check that applied until now. */
export function setPathCheck(check: PathCheck | undefined): PathCheck | undefined {
  const previous = current;
  current = check;
  return previous;
}

/** For paths that are worth waiting for. */
export function withoutPathCheck<T>(action: () => T): T {
  const previous = setPathCheck(undefined);
  try {
    return action();
  } finally {
    setPathCheck(previous);
  }
}

export function isRefused(path: string, reach: Reach = "target"): boolean {
  const check = current;
  return check !== undefined && path.startsWith("/") && !withoutPathCheck(() => check(path, reach));
}

function reachOf(name: SyscallName, flags: number): Reach | undefined {
  if (name === "readlinkat") return "name";
  if (name === "openat" || name === "faccessat") return "target";
  if (name !== "statx") return undefined;
  if (!(flags & AT_SYMLINK_NOFOLLOW)) return "target";
  return flags & AT_STATX_DONT_SYNC ? "name" : "entry";
}

/** Only the calls that look files up are checked. `path` and `flags` are the second and third arguments. */
export function isCallRefused(name: SyscallName, path: unknown, flags: unknown): boolean {
  if (current === undefined || typeof path !== "string") return false;
  const reach = reachOf(name, typeof flags === "number" ? flags : 0);
  return reach !== undefined && isRefused(path, reach);
}
