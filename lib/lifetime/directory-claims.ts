// One writer or many readers for a directory, agreed on the directory itself, so that whoever can read it takes part.
//
// flock(2) would do that, but tools such as mkosi hold it on a tree while they start us. The other kind of lock can
// only be shared on a directory. So each party marks the byte of its role with one, and then looks for rivals' marks.

import { close, closing, O_DIRECTORY, O_RDONLY, open } from "../sys/descriptors.ts";
import type { ByteRange, LockMode } from "../sys/locks.ts";
import { lockInTheWay, tryLock } from "../sys/locks.ts";
import { sleep } from "../sys/polling.ts";
import type { Cleanup } from "./cleanup.ts";

const MARK: Readonly<Record<LockMode, ByteRange>> = {
  exclusive: { start: 0, length: 1 },
  shared: { start: 1, length: 1 },
};
const RIVALS: Readonly<Record<LockMode, ByteRange>> = { exclusive: { start: 0, length: 2 }, shared: MARK.exclusive };
const LONGEST_PAUSE_MILLISECONDS = 10;

function claim(fd: number, mode: LockMode): "held" | "busy" | "tied" {
  const hasRival = (): boolean => lockInTheWay(fd, "exclusive", RIVALS[mode]) !== undefined;
  if (hasRival() || !tryLock(fd, "shared", MARK[mode])) return "busy";
  return hasRival() ? "tied" : "held";
}

/** Returns false if somebody else's claim is in the way. */
export function claimDirectory(path: string, mode: LockMode, cleanup: Cleanup): boolean {
  for (;;) {
    const fd = open(path, O_RDONLY | O_DIRECTORY);
    let outcome: ReturnType<typeof claim> | undefined;
    try {
      outcome = claim(fd, mode);
    } finally {
      if (outcome === "held") cleanup.closeLater(fd);
      else close(fd);
    }
    if (outcome !== "tied") return outcome === "held";
    // Both may have stepped back.
    sleep(Math.ceil(Math.random() * LONGEST_PAUSE_MILLISECONDS));
  }
}

/** Looks without taking part, and so gets in nobody's way. */
export function isDirectoryClaimed(path: string): boolean {
  return closing(open(path, O_RDONLY | O_DIRECTORY), (fd) => !!lockInTheWay(fd, "exclusive", RIVALS.exclusive));
}
