import { closing, O_DIRECTORY, O_RDONLY, open } from "./descriptors.ts";
import { errnoNumber, SystemError } from "./errno.ts";
import { trySyscall } from "./syscall.ts";

export type LockMode = "shared" | "exclusive";

/** A length of zero reaches to the end, however far that is. */
export interface ByteRange {
  readonly start: number;
  readonly length: number;
}

const WHOLE_FILE: ByteRange = { start: 0, length: 0 };
const LOCK_TYPE = { shared: 0, exclusive: 1, none: 2 } as const;
const COMMAND = { ofd: { test: 36, try: 37, wait: 38 }, posix: { test: 5, try: 6, wait: 7 } } as const;
/** The size of struct flock, and offsets in it. */
const FLOCK = { size: 32, start: 8, length: 16 } as const;
const LOCK_EX = 2;
const LOCK_NB = 4;

function describeLock(mode: LockMode, { start, length }: ByteRange): Buffer {
  const flock = Buffer.alloc(FLOCK.size);
  flock.writeInt16LE(LOCK_TYPE[mode]);
  flock.writeUInt32LE(start, FLOCK.start);
  flock.writeUInt32LE(length, FLOCK.length);
  return flock;
}

function request(fd: number, flock: Buffer, command: keyof typeof COMMAND.ofd): number {
  const result = trySyscall("fcntl", fd, COMMAND.ofd[command], flock);
  return result === -errnoNumber("EINVAL") ? trySyscall("fcntl", fd, COMMAND.posix[command], flock) : result;
}

/** The range of somebody else's lock that is in the way of such a lock. Any readable descriptor can ask. */
export function lockInTheWay(fd: number, mode: LockMode, range = WHOLE_FILE): ByteRange | undefined {
  const flock = describeLock(mode, range);
  const result = request(fd, flock, "test");
  if (result < 0) throw new SystemError("fcntl", -result);
  if (flock.readInt16LE() === LOCK_TYPE.none) return undefined;
  return { start: flock.readUInt32LE(FLOCK.start), length: flock.readUInt32LE(FLOCK.length) };
}

/**
 * Takes an open file description lock, or a POSIX lock where there are none, until `fd` is closed.
 * A shared lock needs a readable descriptor, and an exclusive lock a writable one.
 * Returns false if somebody else's lock is in the way.
 */
export function tryLock(fd: number, mode: LockMode, range = WHOLE_FILE): boolean {
  const result = request(fd, describeLock(mode, range), "try");
  if (result === -errnoNumber("EAGAIN") || result === -errnoNumber("EACCES")) return false;
  if (result < 0) throw new SystemError("fcntl", -result);
  return true;
}

export function waitForLock(fd: number, mode: LockMode): void {
  const result = request(fd, describeLock(mode, WHOLE_FILE), "wait");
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
