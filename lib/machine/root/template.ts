// Makes a tree from a template. It gets its name only when it is whole.

import { attempt } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { Cleanup } from "../../lifetime/cleanup.ts";
import { makeRandomLockedDirectory } from "../../lifetime/locked-directories.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { encode, words } from "../../sys/bytes.ts";
import { closing, O_RDONLY, open } from "../../sys/descriptors.ts";
import { makeDirectories } from "../../sys/files.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { dirname } from "../../sys/paths.ts";
import { exists, statusOf } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { DRAFT_PREFIX } from "./scratch.ts";
import type { TreeWorker } from "./worker.ts";

const COPY_NAME = "tree";

const BTRFS_MAGIC = 0x9123683e;
const BTRFS_SUBVOLUME_INODE = 256n;
const BTRFS_IOC_SNAP_CREATE_V2 = 0x50009417;
const BTRFS_IOC_GET_SUBVOL_ROOTREF = 0xd000943d;
const BTRFS_ARGUMENTS = { size: 4096, name: 56, childCount: 4088 } as const;

/** A snapshot would leave nested subvolumes empty, so a tree that has any is copied with reflinks instead. */
function takeSnapshot(template: string, parent: number, name: string): boolean {
  if (fileSystemOf(template)?.magic !== BTRFS_MAGIC || statusOf(template)?.inode !== BTRFS_SUBVOLUME_INODE)
    return false;
  return closing(open(template, O_RDONLY | O_DIRECTORY), (source) => {
    const children = Buffer.alloc(BTRFS_ARGUMENTS.size);
    if (trySyscall("ioctl", source, BTRFS_IOC_GET_SUBVOL_ROOTREF, children) < 0 || children[BTRFS_ARGUMENTS.childCount])
      return false;
    const request = Buffer.concat([words(source)], BTRFS_ARGUMENTS.size);
    request.set(encode(name), BTRFS_ARGUMENTS.name);
    return trySyscall("ioctl", parent, BTRFS_IOC_SNAP_CREATE_V2, request) === 0;
  });
}

function copyAndPublish(template: string, target: string, worker: TreeWorker, cleanup: Cleanup): void {
  const unfinished = makeRandomLockedDirectory(dirname(target), DRAFT_PREFIX, 0o700, worker.remover("remove"), cleanup);
  if (worker.isForeign(template) || !takeSnapshot(template, unfinished.fd, COPY_NAME))
    worker.copy(template, unfinished.fd, COPY_NAME);
  worker.run("open-up", unfinished.fd, COPY_NAME);
  // After a power cut the name must not be there before the files are.
  syscall("syncfs", unfinished.fd);
  worker.run("publish", unfinished.fd, COPY_NAME, target);
}

export async function copyTemplate(template: string, target: string, worker: TreeWorker): Promise<void> {
  if (exists(target)) {
    log.info(`Using ${quote(target)} as it is, because it already exists.`);
    return;
  }
  const cleanup = new Cleanup();
  try {
    attempt(`Cannot make ${quote(target)} from the template`, { code: "COPY_FAILED" }, () => {
      makeDirectories(dirname(target));
      copyAndPublish(template, target, worker, cleanup);
    });
  } finally {
    await cleanup.run();
  }
  log.info(`Made ${quote(target)} from the template ${quote(template)}.`);
}
