// The files of a container image: in a directory, or still in their archive.

import { duplicate, O_RDONLY, open, readAt } from "../../../sys/descriptors.ts";
import { dirname, isAbsolute, join } from "../../../sys/paths.ts";
import { descriptorStatus, statusOf } from "../../../sys/status.ts";
import { syscall } from "../../../sys/syscall.ts";
import { MOST_LINKS } from "../../../tree/tree.ts";
import { pathOfEntry } from "../archive/entry-paths.ts";
import { type ArchiveEntry, BLOCK_SIZE, HeaderScanner } from "../archive/headers.ts";
import { ArchiveProblem } from "../archive/problem.ts";

/** No image's archive has one of these at its top, and nearly every system's tree does. */
export const SYSTEM_DIRECTORIES: readonly string[] = ["usr", "etc", "bin"];
/** An archive with more is hardly an image's. If it is, it gets unpacked. */
const MOST_MEMBERS = 2000;
const SEEK = { set: 0, current: 1 } as const;

export interface ImageFile {
  readonly size: number;
  /** Gives a descriptor that stands at its start. Other bytes may follow its end. Only one is in use at a time. */
  open(): number;
}

/** Gives `undefined` for anything but a regular file. */
export type ImageFiles = (path: string) => ImageFile | undefined;

/** `locate` turns an absolute path in the image into one of the host. */
export function filesOnDisk(locate: (path: string) => string | undefined): ImageFiles {
  return (path) => {
    const file = locate(join("/", path));
    const status = file === undefined ? undefined : statusOf(file);
    return file && status?.type === "file" ? { size: status.size, open: () => open(file, O_RDONLY) } : undefined;
  };
}

interface Member extends ArchiveEntry {
  readonly offset: number;
}

/** Gives `undefined` as soon as the archive turns out to be a system's, or one that tar had better judge. */
function readMembers(archive: number): Map<string, Member> | undefined {
  const members = new Map<string, Member>();
  let offset = syscall("lseek", archive, 0, SEEK.current);
  let isCandidate = true;
  const scanner = new HeaderScanner((entry) => {
    const path = pathOfEntry(entry.name);
    members.set(path, { ...entry, offset });
    isCandidate = !SYSTEM_DIRECTORIES.includes(path.split("/")[1] ?? "") && entry.type !== "other";
  });
  while (isCandidate && !scanner.hasEnded) {
    const block = readAt(archive, offset, BLOCK_SIZE);
    if (block.length < BLOCK_SIZE || members.size > MOST_MEMBERS) return undefined;
    offset += BLOCK_SIZE;
    scanner.push(block);
    offset += scanner.skipContent();
  }
  return isCandidate ? members : undefined;
}

/** Docker stores a layer that occurs twice as a link. */
function findMember(members: ReadonlyMap<string, Member>, start: string): Member | undefined {
  let path = start;
  for (let links = 0; links < MOST_LINKS; links++) {
    const member = members.get(path);
    if (member?.type !== "symlink" && member?.type !== "hard link") return member;
    path = join(member.type === "symlink" && !isAbsolute(member.target) ? dirname(path) : "/", member.target);
  }
  return undefined;
}

/** Reading the layers where they lie saves writing them out first. That takes an uncompressed file. */
export function filesInArchive(archive: number): ImageFiles | undefined {
  let members: ReturnType<typeof readMembers>;
  try {
    members = descriptorStatus(archive).type === "file" ? readMembers(archive) : undefined;
  } catch (error) {
    if (!(error instanceof ArchiveProblem)) throw error;
  }
  if (!members) return undefined;
  const openAt = (offset: number): number => {
    syscall("lseek", archive, offset, SEEK.set);
    return duplicate(archive);
  };
  return (path) => {
    const member = findMember(members, join("/", path));
    return member?.type === "file" ? { size: member.size, open: () => openAt(member.offset) } : undefined;
  };
}
