import { attempt, VesselError } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { O_CREAT, O_NONBLOCK, O_RDONLY, O_RDWR, open } from "../sys/descriptors.ts";
import { tryLock, waitForLock } from "../sys/locks.ts";

const EX_TEMPFAIL = 75;

export interface LockRequest {
  readonly path: string;
  readonly create: boolean;
  readonly wait: boolean;
  readonly write: boolean;
}

/** Returns the descriptor that holds the lock. */
export function takeLock({ path, create, wait, write }: LockRequest): number {
  const action = `Cannot lock ${quote(path)}`;
  const mode = write ? "exclusive" : "shared";
  const flags = (write || create ? O_RDWR : O_RDONLY) | (create ? O_CREAT : 0) | O_NONBLOCK;
  const remedy = create ? undefined : "To create a missing file, put --create before --lock-file";
  return attempt(action, { code: "LOCK_FAILED", remedy }, () => {
    const fd = open(path, flags, 0o644);
    if (tryLock(fd, mode)) return fd;
    if (!wait) {
      const details = {
        code: "LOCK_BUSY",
        status: EX_TEMPFAIL,
        remedy: "To wait for it, put --wait before --lock-file",
      } as const;
      throw new VesselError(`${action}: another process holds it`, details);
    }
    log.info(`Waiting for the lock on ${quote(path)}`);
    waitForLock(fd, mode);
    return fd;
  });
}
