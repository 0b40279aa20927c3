// Links the container's journal to the host's, where `journalctl --merge` finds it.

import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { inContainer, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { AT_FDCWD, AT_REMOVEDIR } from "../../sys/descriptors.ts";
import { makeDirectory, makeSymlink, readLink, readTextIfPresent, realPath, removeFile } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { isDirectory, linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import type { Tree } from "../../tree/tree.ts";
import type { ContainerIds } from "../users/container-ids.ts";
import { containerMapping, type IdMappedMount, idMappedMount } from "../users/id-mapping.ts";

const JOURNALS = "/var/log/journal";
const ACTION = "Cannot link the journal";
const CODE = "JOURNAL_LINK_FAILED";

export interface JournalRequest {
  /** The value of --link-journal. */
  readonly linkJournal: string;
  readonly uuid: string;
  /** The container's tree on the host. */
  readonly rootPath: string;
  readonly isRootless: boolean;
  readonly isDryRun: boolean;
  readonly ids: ContainerIds;
  readonly cleanup: Cleanup;
}

function refuse(cause: string): never {
  throw new VesselError(`${ACTION}: ${cause}`, { code: CODE, remedy: "Use --link-journal=no or a try- mode" });
}

function checkLinkable(root: Tree, uuid: string, path: string): void {
  if (readTextIfPresent("/etc/machine-id")?.trim() === uuid) refuse("the container has the host's machine id");
  if (!isDirectory(JOURNALS)) refuse(`the host has no ${JOURNALS}`);
  const inside = root.realPath(path);
  if ([path, inside && root.hostPath(inside)].some((each) => each && linkStatusOf(each)?.isMountPoint))
    refuse(`${path} is a mount point already`);
}

function prepareHost(mode: string, path: string, guestPath: string): void {
  const type = linkStatusOf(path)?.type;
  if (mode === "guest" && readLink(path) === guestPath) return;
  if (type === "symlink") removeFile(path);
  // This fails, as it should, if the host has logs there.
  if (mode === "guest" && type === "directory") syscall("unlinkat", AT_FDCWD, path, AT_REMOVEDIR);
  if (mode === "guest") makeSymlink(guestPath, path);
  else if (type !== "directory") makeDirectory(path);
}

/** The directory belongs to the host's root, and a container with other ids could not write to it. */
function ownerMapping({ isRootless, ids, cleanup }: JournalRequest): IdMappedMount | undefined {
  return isRootless || ids.root.uid === 0 ? undefined : idMappedMount(containerMapping(ids), cleanup);
}

function linkSteps(request: JournalRequest, root: Tree): Step[] {
  const { linkJournal, uuid, rootPath, isDryRun } = request;
  const mode = linkJournal.replace("try-", "");
  const path = join(JOURNALS, uuid);
  const guestPath = join(rootPath, path);
  checkLinkable(root, uuid, path);
  if (mode !== "auto" && !isDryRun) attempt(ACTION, { code: CODE }, () => prepareHost(mode, path, guestPath));
  const failure = {
    action: ACTION,
    causes: { EINVAL: { text: `${JOURNALS} has no ID-mapped mounts`, remedy: "Use --link-journal=guest" } },
    severity: linkJournal === mode && mode !== "auto" ? "error" : "warning",
  } as const;
  if (mode === "guest" || (mode === "auto" && readLink(path) === guestPath))
    return [{ op: "directory", target: inContainer(path), failure }];
  if (mode === "auto" && linkStatusOf(path)?.type !== "directory") return [];
  return [
    {
      op: "bind",
      source: onHost(realPath(path) ?? path),
      target: inContainer(path),
      ...ownerMapping(request),
      failure,
    },
  ];
}

export function journalSteps(request: JournalRequest, root: Tree): Step[] {
  const { linkJournal, uuid, isRootless } = request;
  const isIdle = linkJournal === "auto" && (isRootless || !linkStatusOf(join(JOURNALS, uuid)));
  if (linkJournal === "no" || isIdle) return [];
  try {
    return linkSteps(request, root);
  } catch (error) {
    if (linkJournal === "host" || linkJournal === "guest" || !(error instanceof VesselError)) throw error;
    log.debug(error.message);
    return [];
  }
}
