import { integers, words } from "./bytes.ts";
import { STDERR, STDIN, STDOUT, setInheritable } from "./descriptors.ts";
import { errnoNumber, orUndefined, SystemError } from "./errno.ts";
import { libc } from "./ffi/current.ts";
import { addressOf, cString, syscall, trySyscall } from "./syscall.ts";
import type { WaitStatus } from "./wait-status.ts";

export { exitStatus, fatalSignal, type WaitStatus } from "./wait-status.ts";

const WNOHANG = 1;

function pointerList(items: readonly string[]): Uint8Array {
  return words(...items.map((item) => addressOf(cString(item))), 0);
}

function setAllInheritable(descriptors: readonly number[], inheritable: boolean): void {
  // Node marks the standard streams close-on-exec too.
  if (inheritable) for (const fd of [STDIN, STDOUT, STDERR]) orUndefined(() => setInheritable(fd, true));
  for (const fd of descriptors) if (fd > STDERR) setInheritable(fd, inheritable);
}

/** Replaces this process with a program that gets an empty environment and `descriptors`. */
export function execute(path: string, argv: readonly string[], descriptors: readonly number[]): never {
  setAllInheritable(descriptors, true);
  throw new SystemError("execve", -trySyscall("execve", path, pointerList(argv), pointerList([])), path);
}

/** As `execute`, but as a child. Returns its pid; the caller reaps it. */
export function startChild(
  path: string,
  argv: readonly string[],
  descriptors: readonly number[],
  variables: readonly string[] = [],
): number {
  const pid = integers(0);
  setAllInheritable(descriptors, true);
  const errno = libc.spawn(
    addressOf(pid),
    addressOf(cString(path)),
    addressOf(pointerList(argv)),
    addressOf(pointerList(variables)),
  );
  setAllInheritable(descriptors, false);
  if (errno !== 0) throw new SystemError("posix_spawn", errno, path);
  return pid.readInt32LE();
}

export function waitForChild(pid: number): WaitStatus {
  const status = integers(0);
  syscall("wait4", pid, status, 0, 0);
  return status.readInt32LE();
}

/** Reaps `pid`, or with -1 any child, if it has ended. */
export function reapChild(pid: number): { readonly pid: number; readonly status: WaitStatus } | undefined {
  const status = integers(0);
  const ended = trySyscall("wait4", pid, status, WNOHANG, 0);
  if (ended < 0 && ended !== -errnoNumber("ECHILD")) throw new SystemError("wait4", -ended);
  return ended > 0 ? { pid: ended, status: status.readInt32LE() } : undefined;
}

/** A descriptor that stays with this very process, and becomes readable when it ends. */
export function openProcess(pid: number): number {
  return syscall("pidfd_open", pid, 0);
}
