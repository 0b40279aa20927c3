import { closing, O_DIRECTORY, O_RDONLY, open } from "./descriptors.ts";
import { errnoNumber, SystemError } from "./errno.ts";
import { trySyscall } from "./syscall.ts";

export type LockMode = "shared" | "exclusive";

const LOCK_TYPE = { shared: 0, exclusive: 1 } as const;
const COMMAND = { ofd: { try: 37, wait: 38 }, posix: { try: 6, wait: 7 } } as const;
const FLOCK_SIZE = 32;
const LOCK_EX = 2;
const LOCK_NB = 4;

function request(fd: number, mode: LockMode, waiting: "try" | "wait"): number {
  // A start and a length of zero cover the whole file.
  const flock = Buffer.alloc(FLOCK_SIZE);
  flock.writeInt16LE(LOCK_TYPE[mode]);
  const result = trySyscall("fcntl", fd, COMMAND.ofd[waiting], flock);
  return result === -errnoNumber("EINVAL") ? trySyscall("fcntl", fd, COMMAND.posix[waiting], flock) : result;
}

/**
 * Takes an open file description lock, or a POSIX lock where there are none, until `fd` is closed.
 * A shared lock needs a readable descriptor, and an exclusive lock a writable one.
 * Returns false if somebody else's lock is in the way.
 */
export function tryLock(fd: number, mode: LockMode): boolean {
  const result = request(fd, mode, "try");
  if (result === -errnoNumber("EAGAIN") || result === -errnoNumber("EACCES")) return false;
  if (result < 0) throw new SystemError("fcntl", -result);
  return true;
}

export function waitForLock(fd: number, mode: LockMode): void {
  const result = request(fd, mode, "wait");
  if (result < 0) throw new SystemError("fcntl", -result);
}

/** A directory cannot be opened for writing, so it takes flock(2). Returns false if somebody else holds it. */
export function tryLockDirectory(fd: number): boolean {
  const result = trySyscall("flock", fd, LOCK_EX | LOCK_NB);
  if (result < 0 && result !== -errnoNumber("EAGAIN")) throw new SystemError("flock", -result);
  return result === 0;
}

/** Waits for others who do the same, and leaves no lock file. Where there are no locks, it goes on without. */
export function withDirectoryLocked<T>(directory: string, work: () => T): T {
  return closing(open(directory, O_RDONLY | O_DIRECTORY), (fd) => {
    trySyscall("flock", fd, LOCK_EX);
    return work();
  });
}
