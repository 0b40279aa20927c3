// A single file such as ~/.gamerc cannot be shared by a mount, since games save by renaming. It is copied in instead.

import { quote } from "../../cli/quote.ts";
import { makeDirectories, realPath, removeFile, rename } from "../../sys/files.ts";
import { withDirectoryLocked } from "../../sys/locks.ts";
import { dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { statusOf } from "../../sys/status.ts";
import { privateHome } from "../places.ts";
import { Backup } from "./backup.ts";
import { exportTarget, readRecord, writeRecord } from "./export-record.ts";
import { requireNotRunning } from "./inventory.ts";
import { attemptMerge } from "./merge.ts";
import { copyDurably, entriesOf, haveSameContent, lookUp, OWNER_ALL, stampOf, TEMPORARY_PREFIX } from "./save-files.ts";

function copyIn(real: string, home: string, place: string, backup: Backup): string[] {
  const [found, target] = [lookUp(home, place), join(home, place)];
  if (found && (found.path !== place || found.status.type !== "file")) return [];
  if (found && haveSameContent(real, target)) return [];
  const temporary = join(home, `${TEMPORARY_PREFIX}copy`);
  removeFile(temporary);
  try {
    copyDurably(real, temporary);
    backup.copy("private", place, target, entriesOf(target));
    makeDirectories(dirname(target), OWNER_ALL);
    rename(temporary, target);
  } finally {
    removeFile(temporary);
  }
  const kept = found ? ` The replaced file is kept in ${quote(backup.pathOf("private", place))}.` : "";
  return [`Copied ${quote(real)}, which has changed, into the game's home.${kept}`];
}

function refresh(key: string, home: string, environment: Environment): string[] {
  const record = readRecord(key, environment);
  const changed = [...record.singleFiles].flatMap(([place, stamp]) => {
    const real = realPath(exportTarget(place, environment));
    const status = real === undefined ? undefined : statusOf(real);
    const hasChanged = status?.type === "file" && status.size > 0 && stampOf(status) !== stamp;
    return real !== undefined && hasChanged ? [{ place, real, stamp: stampOf(status) }] : [];
  });
  if (changed.length === 0) return [];
  requireNotRunning(key, `Cannot copy saves into ${quote(home)}`, environment);
  const backup = new Backup(key, environment);
  const sentences = changed.flatMap(({ place, real }) => copyIn(real, home, place, backup));
  for (const { place, stamp } of changed) {
    record.singleFiles.set(place, stamp);
    record.files.set(place, stampOf(lookUp(home, place)?.status));
  }
  writeRecord(key, record, environment);
  return [...sentences, ...backup.finish()];
}

/** Copies in each exported single file that has changed in the real home since. Gives sentences for the player. */
export function refreshExportedFiles(key: string, environment: Environment): string[] {
  const home = realPath(privateHome(environment, key));
  if (home === undefined) return [];
  return attemptMerge(`Cannot copy saves into ${quote(home)}`, () =>
    withDirectoryLocked(home, () => refresh(key, home, environment)),
  );
}
