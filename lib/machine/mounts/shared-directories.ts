// The two directories that the host shares with a running container: `machinectl bind` passes mounts in through
// one, and the container offers sockets in the other. A container runs without them where they cannot be had.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import { makeLockedDirectory, removeUnlocked } from "../../lifetime/locked-directories.ts";
import { AT_FDCWD, AT_REMOVEDIR } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { makeDirectories, realPath } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { statusOf } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";

const INCOMING = "/run/systemd/nspawn/propagate";
const EXPORTED = "/run/systemd/nspawn/unix-export";
/** An entry here marks the two of the same name as ours; those of a systemd-nspawn are left alone. */
const MARKERS = "/run/systemd/nspawn/vessel";

const MNT_DETACH_NOFOLLOW = 0x2 | 0x8;
const MS_NOSUID_NODEV_NOEXEC_NOSYMFOLLOW = 0x10e;
const MS_REMOUNT_BIND_RDONLY = 0x1021;

/** The host's ends of /run/host/incoming and /run/host/unix-export. */
export interface SharedDirectories {
  readonly incoming?: string | undefined;
  readonly exported?: string | undefined;
}

function removeShared(markers: number, name: string): void {
  trySyscall("umount2", join(EXPORTED, name), MNT_DETACH_NOFOLLOW);
  for (const parent of [EXPORTED, INCOMING]) trySyscall("unlinkat", AT_FDCWD, join(parent, name), AT_REMOVEDIR);
  syscall("unlinkat", markers, name, AT_REMOVEDIR);
}

function sharedDirectory(parent: string, name: string, mode: number): string | undefined {
  makeDirectories(parent);
  makeDirectories(join(parent, name), mode);
  return realPath(join(parent, name));
}

function mountExported(name: string): string | undefined {
  const path = sharedDirectory(EXPORTED, name, 0o755);
  if (path === undefined || statusOf(path)?.isMountPoint) return undefined;
  const flags = MS_NOSUID_NODEV_NOEXEC_NOSYMFOLLOW;
  syscall("mount", "tmpfs", path, "tmpfs", flags, "size=4M,nr_inodes=64,mode=0755");
  syscall("mount", 0, path, 0, flags | MS_REMOUNT_BIND_RDONLY, 0);
  return path;
}

/** Makes the two directories of that name ours, for `cleanup` to remove. Returns false if a running machine has them. */
export function ownSharedDirectories(machineName: string, cleanup: Cleanup): boolean {
  removeUnlocked(MARKERS, removeShared);
  const marker = orUndefined(() => {
    makeDirectories(MARKERS);
    return makeLockedDirectory(MARKERS, machineName, 0o700, removeShared, cleanup);
  });
  return marker !== undefined;
}

/** It takes root. */
export function openSharedDirectories(machineName: string, cleanup: Cleanup): SharedDirectories {
  if (!ownSharedDirectories(machineName, cleanup)) return {};
  return {
    incoming: orUndefined(() => sharedDirectory(INCOMING, machineName, 0o600)),
    exported: orUndefined(() => mountExported(machineName)),
  };
}
