// Without overlayfs, the layer holds copies of the game's and the mods' files among what the game has written.
// The ledger tells the two apart. Whatever it does not list, or lists with another stamp, is the game's.

import { createHash } from "node:crypto";
import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { AT_FDCWD, AT_REMOVEDIR } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { readFile, readLink, removeFile } from "../../sys/files.ts";
import { asList, asObject, asText, optional } from "../../sys/json.ts";
import { dirname, join } from "../../sys/paths.ts";
import { exists, type FileStatus, linkStatusOf } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { makeWhiteout } from "./combine.ts";
import { FAILED, ledgerPath, type ModLayout } from "./layout.ts";
import { changeStamp, contentStamp, readNote, writeNote } from "./notes.ts";

const OPAQUE = "user.overlay.opaque";
const YES = Buffer.from("y");

export interface LedgerEntry {
  /** "file", "symlink" or "directory"; or "mount", for an empty file that something is mounted on. */
  readonly kind: string;
  readonly source: string;
  /** The source's stamp, or the text of a link. */
  readonly version: string;
  /** The copy's own stamp. Until it has one, no game has seen the copy, and it may be incomplete or missing. */
  readonly stamp?: string | undefined;
  /** Of a file's content. */
  readonly digest?: string | undefined;
}

export interface Ledger {
  readonly copies: Map<string, LedgerEntry>;
  /** What the game has deleted. A directory of that name in the layer is a new one, and is not merged. */
  readonly deleted: Set<string>;
}

export function stampOf(status: FileStatus): string {
  return `${contentStamp(status)} ${changeStamp(status)}`;
}

export function isOpaque(directory: string): boolean {
  const value = Buffer.alloc(1);
  return trySyscall("getxattr", directory, OPAQUE, value, value.length) === 1 && value.equals(YES);
}

function asPath(value: unknown): string {
  const path = asText(value);
  return asText(path.split("/").some((name) => ["", ".", ".."].includes(name)) ? undefined : path);
}

function asCopy(value: unknown): LedgerEntry {
  const { kind, source, version, stamp, digest } = asObject(value);
  const known = { kind: asText(kind), source: asText(source), version: asText(version) };
  return { ...known, stamp: optional(stamp, asText), digest: optional(digest, asText) };
}

export function digestOf(path: string, { size }: FileStatus): string {
  return createHash("sha256")
    .update(readFile(path, size + 1))
    .digest("base64");
}

/** Moving the layer changes every stamp but no content. */
function isSameContent(path: string, status: FileStatus, { stamp, digest }: LedgerEntry): boolean {
  if (!stamp?.startsWith(`${contentStamp(status)} `)) return false;
  return digest !== undefined && orUndefined(() => digestOf(path, status)) === digest;
}

function isUntouched(path: string, status: FileStatus, copy: LedgerEntry): boolean {
  if (copy.kind === "mount") return status.type === "file" && status.size === 0;
  if (copy.kind !== status.type) return false;
  if (copy.kind === "symlink") return readLink(path) === copy.version;
  return copy.kind === "directory" || stampOf(status) === copy.stamp || isSameContent(path, status, copy);
}

function readLedger(layout: ModLayout): Ledger | undefined {
  const path = ledgerPath(layout.layer);
  if (!exists(path)) return undefined;
  const ledger = readNote(path, ({ copies, deleted }) => ({
    copies: new Map(Object.entries(asObject(copies)).map(([name, copy]) => [asPath(name), asCopy(copy)])),
    deleted: new Set(asList(deleted, asPath)),
  }));
  if (ledger) return ledger;
  throw new VesselError(`Cannot read ${quote(path)}: it is damaged, or a later release has written it`, {
    code: FAILED,
    remedy: `Rename ${quote(layout.layer)}, start the game once, and copy your saves back into its "upper"`,
  });
}

/** The ledger, brought up to date with what the game has done since. Every copy in it is still ours. */
export function currentLedger(layout: ModLayout): Ledger | undefined {
  const ledger = readLedger(layout);
  if (!ledger) return undefined;
  const { copies, deleted } = ledger;
  const directories = new Set(["."]);
  for (const [path, copy] of [...copies].sort(byPath)) {
    const full = join(layout.upper, path);
    // The game may have put a link in the place of a directory, and what that leads to is not ours.
    const isReachable = directories.has(dirname(path)) || isPlainDirectory(layout.upper, dirname(path));
    if (isReachable) directories.add(dirname(path));
    const status = isReachable ? linkStatusOf(full) : undefined;
    if (status && copy.stamp === undefined) continue;
    if (status && isUntouched(full, status, copy)) {
      copies.set(path, { ...copy, stamp: copy.kind === "file" ? stampOf(status) : "" });
      continue;
    }
    copies.delete(path);
    if (!status && isReachable && copy.stamp !== undefined) deleted.add(path);
  }
  return ledger;
}

function isPlainDirectory(root: string, path: string): boolean {
  if (path === ".") return true;
  return isPlainDirectory(root, dirname(path)) && linkStatusOf(join(root, path))?.type === "directory";
}

export function byPath([a]: readonly [string, unknown], [b]: readonly [string, unknown]): number {
  return a < b ? -1 : 1;
}

export function writeLedger(layout: ModLayout, { copies, deleted }: Ledger): void {
  writeNote(ledgerPath(layout.layer), {
    copies: Object.fromEntries([...copies].sort(byPath)),
    deleted: [...deleted].sort(),
  });
}

export function unfinished(copies: ReadonlyMap<string, LedgerEntry>): [string, LedgerEntry][] {
  return [...copies].map(([path, copy]) => [path, { ...copy, stamp: undefined }]);
}

/** The ledger on disk has to list them as unfinished. A directory stays if the game has files in it. */
export function removeCopies({ upper }: ModLayout, copies: ReadonlyMap<string, LedgerEntry>): void {
  for (const path of [...copies.keys()].sort().reverse()) {
    const full = join(upper, path);
    if (linkStatusOf(full)?.type === "directory") trySyscall("unlinkat", AT_FDCWD, full, AT_REMOVEDIR);
    else removeFile(full);
  }
}

/** Takes some copies out, so that only the game's own files are left in their place. */
export function releaseCopies(layout: ModLayout, isChosen: (path: string) => boolean): void {
  const ledger = currentLedger(layout);
  const chosen = new Map([...(ledger?.copies ?? [])].filter(([path]) => isChosen(path)));
  if (!ledger || chosen.size === 0) return;
  writeLedger(layout, { ...ledger, copies: new Map([...ledger.copies, ...unfinished(chosen)]) });
  removeCopies(layout, chosen);
  writeLedger(layout, { ...ledger, copies: new Map([...ledger.copies].filter(([path]) => !chosen.has(path))) });
}

/** Turns the layer back into an upper directory of overlayfs. */
export function withdrawCopies(layout: ModLayout): void {
  const ledger = currentLedger(layout);
  if (!ledger) return;
  writeLedger(layout, { ...ledger, copies: new Map(unfinished(ledger.copies)) });
  const isNeeded = (path: string): boolean => [...ledger.deleted].some((gone) => gone.startsWith(`${path}/`));
  removeCopies(
    layout,
    new Map([...ledger.copies].filter(([path, { kind }]) => kind !== "directory" || !isNeeded(path))),
  );
  for (const path of ledger.deleted) {
    if (!isPlainDirectory(layout.upper, dirname(path))) continue;
    const full = join(layout.upper, path);
    const type = linkStatusOf(full)?.type;
    if (type === undefined) makeWhiteout(full);
    else if (type === "directory") syscall("setxattr", full, OPAQUE, YES, YES.length, 0);
  }
  removeFile(ledgerPath(layout.layer));
}
