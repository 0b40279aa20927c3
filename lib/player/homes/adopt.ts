// Copies saves from the real home into a private one. The game can write there, so no link in it is followed.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { copyContent, setModified } from "../../sys/copy.ts";
import {
  AT_FDCWD,
  close,
  closing,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOFOLLOW,
  O_NONBLOCK,
  O_PATH,
  O_RDONLY,
  O_WRONLY,
  open,
  openAt,
} from "../../sys/descriptors.ts";
import { withDirectoryLocked } from "../../sys/drafts.ts";
import { orUndefined } from "../../sys/errno.ts";
import { listDirectory, makeDirectories, RENAME_NOREPLACE, readLink, realPath } from "../../sys/files.ts";
import { basename, dirname, join } from "../../sys/path-names.ts";
import { components, isWithin } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { type FileStatus, linkStatusOf, requireStatus } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { homesDirectory, privateHome } from "../places.ts";
import { requireNotRunning } from "./inventory.ts";
import { placeInHome } from "./location.ts";

/** One name serves, as the home is locked; what a killed run left is replaced by the next. */
const DRAFT = ".#vessel-adopt";
const OWNER_ALL = 0o700;

export interface Adoption {
  copiedFiles: number;
  copiedBytes: number;
  /** Paths in the private home that had something in them already, which stays. */
  readonly kept: string[];
}

/** An open directory of the private home. */
interface Destination {
  readonly fd: number;
  readonly path: string;
}

function copyRegularFile(source: string, status: FileStatus, { fd: directory }: Destination, name: string): void {
  trySyscall("unlinkat", directory, DRAFT, 0);
  try {
    closing(open(source, O_RDONLY | O_NONBLOCK), (from) =>
      closing(openAt(directory, DRAFT, O_WRONLY | O_CREAT | O_EXCL, status.mode & 0o777), (to) => {
        copyContent(from, to);
        setModified(to, status.modified);
        syscall("fsync", to);
      }),
    );
    // NFS cannot rename without replacing, and FAT cannot link.
    const renamed = trySyscall("renameat2", directory, DRAFT, directory, name, RENAME_NOREPLACE);
    if (renamed < 0) syscall("linkat", directory, DRAFT, directory, name, 0);
  } finally {
    trySyscall("unlinkat", directory, DRAFT, 0);
  }
}

/** Gives `undefined` where something other than a directory has the name. */
function enterDirectory(parent: Destination, name: string, mode: number): Destination | undefined {
  orUndefined(() => syscall("mkdirat", parent.fd, name, mode | OWNER_ALL), "EEXIST");
  const fd = orUndefined(() => openAt(parent.fd, name, O_PATH | O_DIRECTORY | O_NOFOLLOW), "ENOTDIR", "ELOOP");
  return fd === undefined ? undefined : { fd, path: join(parent.path, name) };
}

function copyEntry(source: string, status: FileStatus, into: Destination, name: string, adoption: Adoption): void {
  const directory = status.type === "directory" ? enterDirectory(into, name, status.mode & 0o777) : undefined;
  if (directory) {
    closing(directory.fd, () => {
      for (const entry of listDirectory(source)) {
        const inner = linkStatusOf(join(source, entry.name));
        if (inner) copyEntry(join(source, entry.name), inner, directory, entry.name, adoption);
      }
    });
  } else if (linkStatusOf(name, into.fd)) {
    adoption.kept.push(join(into.path, name));
  } else if (status.type === "file" || status.type === "symlink") {
    if (status.type === "file") copyRegularFile(source, status, into, name);
    else syscall("symlinkat", readLink(source, AT_FDCWD) ?? "", into.fd, name);
    adoption.copiedFiles++;
    adoption.copiedBytes += status.size;
  }
}

function refuse(source: string, cause: string, remedy: string): never {
  throw new VesselError(`Cannot adopt ${quote(source)}: ${cause}`, { code: "ADOPTION_FAILED", remedy });
}

function openParent(home: string, place: string, source: string): Destination {
  let parent: Destination = { fd: open(home, O_PATH | O_DIRECTORY), path: home };
  for (const name of components(dirname(place))) {
    const next = enterDirectory(parent, name, OWNER_ALL);
    close(parent.fd);
    parent = next ?? refuse(source, `${quote(join(parent.path, name))} is not a directory`, "Move that out of the way");
  }
  return parent;
}

function checkedPlace(source: string, environment: Environment): string {
  const real = realPath(source) ?? refuse(source, "it does not exist", "Check the path");
  const place = placeInHome(source, environment);
  if (place === undefined) refuse(source, "it is not in your home", "Let the game use it where it is, with --share");
  const homes = realPath(homesDirectory(environment)) ?? homesDirectory(environment);
  if (place === "." || isWithin(homes, real) || isWithin(homesDirectory(environment), source)) {
    refuse(source, "it holds the private homes themselves", "Name the game's own folder in it");
  }
  return place;
}

/** The originals stay. A file appears whole or not at all, and never in the place of another. */
export function adoptSaves(key: string, sources: readonly string[], environment: Environment): Adoption {
  const home = privateHome(environment, key);
  const action = `Cannot copy saves into ${quote(home)}`;
  const places = sources.map((source) => ({ source, place: checkedPlace(source, environment) }));
  requireNotRunning(key, action, environment);
  const adoption: Adoption = { copiedFiles: 0, copiedBytes: 0, kept: [] };
  attempt(action, { code: "ADOPTION_FAILED" }, () => {
    makeDirectories(home, OWNER_ALL);
    withDirectoryLocked(home, () => {
      for (const { source, place } of places) {
        if (isWithin(realPath(home) ?? home, realPath(source) ?? source))
          refuse(source, "it holds the game's home", "Name a folder in it");
        const parent = openParent(home, place, source);
        closing(parent.fd, () => copyEntry(source, requireStatus(source), parent, basename(place), adoption));
      }
    });
  });
  return adoption;
}
