// Removes from the variable directory the copies of runtimes that no game is using.

import { collect } from "../../cache/collect.ts";
import { openLockFile } from "../../cache/entry.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { closing, O_NONBLOCK, O_RDWR, open } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { listIfPresent, randomHex, realPath, rename } from "../../sys/files.ts";
import { tryLock } from "../../sys/locks.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { isDirectory, linkStatusOf } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import type { RuntimeSettings } from "../settings.ts";
import { LOCK_NAME, OWN_COPIES, UNPACKED_PREFIX } from "./file-names.ts";

/** What pressure-vessel leaves after each launch. */
const TEMPORARY_COPY = /^tmp-[A-Za-z\d]{6}$/;

/** A runtime is renamed so before it is removed: one that is half gone must neither be used nor be forgotten. */
const CONDEMNED_PREFIX = ".vessel-removing-";

/** A directory without a runtime's lock file is somebody's own, whatever its name. */
function removeIfUnused(directory: string): void {
  const tree = new Tree(directory);
  const lockFile = tree.locateFile(`/${LOCK_NAME}`) ?? tree.locateFile(`/files/${LOCK_NAME}`);
  if (lockFile === undefined || linkStatusOf(join(directory, "keep"))) return;
  closing(open(lockFile, O_RDWR | O_NONBLOCK), (lock) => {
    if (!tryLock(lock, "exclusive")) return;
    log.info(`Removing the unused runtime ${quote(directory)}`);
    const condemned = join(dirname(directory), CONDEMNED_PREFIX + randomHex(6));
    rename(directory, condemned);
    removeTree(condemned);
  });
}

function orWarn(path: string, remove: (path: string) => void): void {
  try {
    remove(path);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.warning(`Cannot remove old runtimes at ${quote(path)}: ${error.message}`);
  }
}

function sweep(root: string, candidates: readonly string[]): void {
  // pressure-vessel holds this lock while it fills a copy, which has no lock of its own until then.
  closing(openLockFile(join(root, LOCK_NAME)), (lock) => {
    if (!tryLock(lock, "exclusive")) return;
    for (const path of candidates)
      orWarn(path, basename(path).startsWith(CONDEMNED_PREFIX) ? removeTree : removeIfUnused);
  });
}

export function collectRuntimes(variableDirectory: string, settings: RuntimeSettings, inUse: string): void {
  const { collectCopies, collectUnpacked } = settings;
  const root = realPath(variableDirectory) ?? variableDirectory;
  if (collectCopies && isDirectory(join(root, OWN_COPIES))) collect(join(root, OWN_COPIES), "stale");

  const isGarbage = (name: string): boolean =>
    name.startsWith(CONDEMNED_PREFIX) ||
    (collectCopies && TEMPORARY_COPY.test(name)) ||
    (collectUnpacked && name.startsWith(UNPACKED_PREFIX));
  const entries = listIfPresent(root).filter(({ name, type }) => type === "directory" && isGarbage(name));
  const candidates = entries.map(({ name }) => join(root, name)).filter((path) => path !== inUse);
  if (candidates.length > 0) orWarn(root, () => sweep(root, candidates));
}
