// Files by path. node:fs cannot serve: on some runtimes it loses bytes that are not UTF-8.

import { decode, decodeCString, decodeRange } from "./bytes.ts";
import {
  AT_FDCWD,
  closing,
  descriptorPath,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NONBLOCK,
  O_PATH,
  O_RDONLY,
  O_WRONLY,
  open,
  readToEnd,
  readToEndBorrowed,
  withFileIfPresent,
  writeAll,
} from "./descriptors.ts";
import { errnoNumber, isSystemError, orUndefined, SystemError } from "./errno.ts";
import { basename, dirname, isAbsolute, join } from "./paths.ts";
import { type FileType, isDirectory, linkTypeOf, statusOf, typeOfMode } from "./status.ts";
import { syscall, trySyscall } from "./syscall.ts";

export const PATH_MAX = 4096;
export const MEBIBYTE = 1 << 20;
const DEFAULT_READ_LIMIT = 16 * MEBIBYTE;
export const RENAME_NOREPLACE = 1;

/** Offsets in struct linux_dirent64. */
const DIRENT = { length: 16, type: 18, name: 19 } as const;
const DIRENT_TYPE_SHIFT = 12;
/** Has room for ".", ".." and the longest name. */
const FEW_ENTRIES_SIZE = 512;
const scratch = Buffer.allocUnsafe(8 * PATH_MAX);

/** More than `limit` bytes is the error EFBIG. A FIFO that nobody writes to reads as empty. */
export function readFile(path: string, limit = DEFAULT_READ_LIMIT): Buffer {
  return closing(open(path, O_RDONLY | O_NONBLOCK), (fd) => readToEnd(fd, limit));
}

/** As `readFile`, without a copy of the bytes. `convert` must not keep them, or read anything else. */
export function readFileAs<Result>(
  path: string,
  convert: (bytes: Buffer) => Result,
  limit = DEFAULT_READ_LIMIT,
): Result {
  return closing(open(path, O_RDONLY | O_NONBLOCK), (fd) => convert(readToEndBorrowed(fd, limit)));
}

/** Gives `undefined` for a file that is missing or unreadable. */
export function readTextIfPresent(path: string, limit = DEFAULT_READ_LIMIT): string | undefined {
  return withFileIfPresent(path, O_RDONLY | O_NONBLOCK, (fd) => decode(readToEndBorrowed(fd, limit)));
}

/** Gives `undefined` for anything but a link. */
export function readLink(path: string, directory = AT_FDCWD): string | undefined {
  const length = trySyscall("readlinkat", directory, path, scratch, PATH_MAX);
  return length < 0 ? undefined : decodeRange(scratch, 0, length);
}

/** The absolute path without links, or `undefined` if there is no such file. */
export function realPath(path: string): string | undefined {
  if (!statusOf(path)) return undefined;
  return withFileIfPresent(path, O_PATH, (fd) => readLink(descriptorPath(fd)));
}

export function workingDirectory(): string {
  syscall("getcwd", scratch, PATH_MAX);
  return decodeCString(scratch);
}

/** Without ".", ".." or a final slash. Links are not looked at. */
export function absolutePath(path: string): string {
  return join(isAbsolute(path) ? "/" : workingDirectory(), path, ".");
}

export interface DirectoryEntry {
  readonly name: string;
  readonly type: FileType;
}

function isDotEntry(name: string): boolean {
  return name === "." || name === "..";
}

/** In the file system's order, without "." and "..". */
export function readUnsortedEntries(directory: number): DirectoryEntry[] {
  const entries: DirectoryEntry[] = [];
  const readMore = (): number => syscall("getdents64", directory, scratch, scratch.length);
  for (let size = readMore(); size > 0; size = readMore()) {
    for (let at = 0; at < size; at += scratch.readUInt16LE(at + DIRENT.length)) {
      const name = decodeCString(scratch, at + DIRENT.name);
      if (isDotEntry(name)) continue;
      // Some file systems leave the type out.
      const type = typeOfMode(scratch.readUInt8(at + DIRENT.type) << DIRENT_TYPE_SHIFT) ?? linkTypeOf(name, directory);
      if (type) entries.push({ name, type });
    }
  }
  return entries;
}

/** False also for a directory that is missing or unreadable. */
export function hasEntries(path: string): boolean {
  const size = withFileIfPresent(path, O_RDONLY | O_DIRECTORY, (fd) =>
    syscall("getdents64", fd, scratch, FEW_ENTRIES_SIZE),
  );
  for (let at = 0; at < (size ?? 0); at += scratch.readUInt16LE(at + DIRENT.length)) {
    if (!isDotEntry(decodeCString(scratch, at + DIRENT.name))) return true;
  }
  return false;
}

export function byName(a: DirectoryEntry, b: DirectoryEntry): number {
  return a.name < b.name ? -1 : 1;
}

/** Sorted by name. */
export function readEntries(directory: number): DirectoryEntry[] {
  return readUnsortedEntries(directory).sort(byName);
}

export function listDirectory(path: string): DirectoryEntry[] {
  return closing(open(path, O_RDONLY | O_DIRECTORY), readEntries);
}

/** A directory that is missing or unreadable has no entries. */
export function listIfPresent(path: string): DirectoryEntry[] {
  return withFileIfPresent(path, O_RDONLY | O_DIRECTORY, readEntries) ?? [];
}

/** Fails if the path exists. */
export function makeDirectory(path: string, mode = 0o755): void {
  syscall("mkdirat", AT_FDCWD, path, mode);
}

/** Creates missing parents with the same mode; an existing directory is fine. */
export function makeDirectories(path: string, mode = 0o755): void {
  if (isDirectory(path)) return;
  if (dirname(path) !== path) makeDirectories(dirname(path), mode);
  try {
    makeDirectory(path, mode);
  } catch (error) {
    if (!isSystemError(error, "EEXIST")) throw error;
    if (!isDirectory(path)) throw new SystemError("mkdirat", errnoNumber("ENOTDIR"), path);
  }
}

export function makeSymlink(text: string, path: string): void {
  const result = trySyscall("symlinkat", text, AT_FDCWD, path);
  if (result < 0) throw new SystemError("symlinkat", -result, path);
}

/** Fails if the path exists. */
export function createFile(path: string, content: string | Uint8Array, mode = 0o644): void {
  closing(open(path, O_WRONLY | O_CREAT | O_EXCL, mode), (fd) => writeAll(fd, content));
}

export function rename(from: string, to: string, existing: "replace" | "fail" = "replace"): void {
  syscall("renameat2", AT_FDCWD, from, AT_FDCWD, to, existing === "fail" ? RENAME_NOREPLACE : 0);
}

/** Fails with EEXIST if `to` exists. */
export function renameToNew(from: string, to: string): void {
  try {
    rename(from, to, "fail");
  } catch (error) {
    // NFS and some of FUSE know only the plain rename, which at least replaces no directory that holds anything.
    if (!isSystemError(error, "EINVAL")) throw error;
    const result = linkTypeOf(to) ? -errnoNumber("EEXIST") : trySyscall("renameat2", AT_FDCWD, from, AT_FDCWD, to, 0);
    const errno = result === -errnoNumber("ENOTEMPTY") ? errnoNumber("EEXIST") : -result;
    if (result < 0) throw new SystemError("renameat2", errno, to);
  }
}

/** Removes anything but a directory; a missing path is fine. */
export function removeFile(path: string): void {
  orUndefined(() => syscall("unlinkat", AT_FDCWD, path, 0), "ENOENT");
}

export function randomHex(byteCount: number): string {
  const bytes = Buffer.alloc(byteCount);
  syscall("getrandom", bytes, byteCount, 0);
  return bytes.toString("hex");
}

/** Has `make` create a hidden sibling of `path`, which then takes its place in one step. */
export function replaceAtomically(path: string, make: (temporary: string) => void): void {
  const temporary = join(dirname(path), `.#${basename(path).slice(0, 64)}.${randomHex(6)}`);
  try {
    make(temporary);
    rename(temporary, path);
  } catch (error) {
    orUndefined(() => removeFile(temporary));
    throw error;
  }
}

/** After a crash or a power cut the file is whole, either old or new. A link at `path` is replaced. */
export function replaceFile(path: string, content: string | Uint8Array, mode = 0o644): void {
  replaceAtomically(path, (temporary) =>
    closing(open(temporary, O_WRONLY | O_CREAT | O_EXCL, mode), (fd) => {
      writeAll(fd, content);
      syscall("fsync", fd);
    }),
  );
}
