// The way without overlayfs: the layer itself becomes the game's directory. It gets a copy of each small file,
// and what is too large to copy is mounted into it. The game's writes are ordinary writes, and stay where they are.

import type { MergedDirectory } from "../../game-container/settings.ts";
import { closing, O_DIRECTORY, O_RDONLY, open } from "../../sys/descriptors.ts";
import {
  createFile,
  listIfPresent,
  MEBIBYTE,
  makeDirectories,
  makeSymlink,
  readLink,
  removeFile,
} from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { canAccess, type FileStatus, linkStatusOf, requireStatus } from "../../sys/status.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { copyAsOwn } from "./combine.ts";
import { below, type ModLayout } from "./layout.ts";
import {
  byPath,
  currentLedger,
  digestOf,
  isOpaque,
  type Ledger,
  type LedgerEntry,
  removeCopies,
  stampOf,
  unfinished,
  writeLedger,
} from "./ledger.ts";
import type { ModEntry, ModTree } from "./merge.ts";

const LARGEST_COPY = 64 * MEBIBYTE;
/** Once the allowance is used up, only files of this size are still copied. */
const SMALL_FILE = MEBIBYTE;
/** For the game's own files, in all. */
const ALLOWANCE = 1024 * MEBIBYTE;
/** A directory above this, in which neither a mod nor the layer has anything, is mounted whole. */
const LARGEST_DIRECTORY = 256 * MEBIBYTE;
/** Copying a file takes time however small it is. */
const COST_OF_ENTRY = MEBIBYTE / 8;

/** Stops counting soon after `limit`. */
function costOf(directory: string, limit: number): number {
  let cost = 0;
  for (const { name, type } of listIfPresent(directory)) {
    if (cost > limit) break;
    const path = join(directory, name);
    const size = type === "directory" ? costOf(path, limit - cost) : (linkStatusOf(path)?.size ?? 0);
    cost += COST_OF_ENTRY + (type === "file" && size > LARGEST_COPY ? 0 : size);
  }
  return cost;
}

/** Works out what the layer needs, and changes nothing. */
export class CopyPlan {
  readonly #layout: ModLayout;
  readonly #isCovered: (path: string) => boolean;
  readonly #ledger: Ledger;
  readonly #wanted = new Map<string, LedgerEntry>();
  readonly #whiteouts: string[] = [];
  readonly #binds: MergedDirectory["binds"][number][] = [];
  #allowance = ALLOWANCE;

  /** `isCovered` tells which paths a real folder will be mounted over. */
  constructor(layout: ModLayout, mods: ModTree, isCovered: (path: string) => boolean) {
    this.#layout = layout;
    this.#isCovered = isCovered;
    this.#ledger = currentLedger(layout) ?? { copies: new Map(), deleted: new Set() };
    this.#planDirectory("", mods, true, true);
  }

  get merged(): MergedDirectory {
    return { directory: this.#layout.upper, binds: this.#binds };
  }

  /** The ledger names each copy before that is made or removed, so this may be killed at any moment. */
  carryOut(): void {
    const layout = this.#layout;
    const { copies, deleted } = this.#ledger;
    const kept = new Map([...copies].filter(([path, copy]) => this.#isCurrent(path, copy)));
    const stale = new Map([...copies].filter(([path]) => !kept.has(path)));
    const missing = new Map([...this.#wanted].filter(([path]) => !kept.has(path)).sort(byPath));
    writeLedger(layout, { copies: new Map([...kept, ...unfinished(stale), ...missing]), deleted });
    for (const path of this.#whiteouts) removeFile(join(layout.upper, path));
    removeCopies(layout, stale);
    for (const [path, copy] of missing) kept.set(path, { ...copy, ...makeCopy(copy, join(layout.upper, path)) });
    // A copy that a power cut has emptied would pass for the game's own file.
    if ([...missing.values()].some(({ kind }) => kind === "file"))
      closing(open(layout.upper, O_RDONLY | O_DIRECTORY), (fd) => trySyscall("syncfs", fd));
    writeLedger(layout, { copies: kept, deleted });
  }

  #isCurrent(path: string, { kind, source, version, stamp }: LedgerEntry): boolean {
    const wanted = this.#wanted.get(path);
    if (stamp === undefined || wanted?.kind !== kind) return false;
    return kind === "directory" || (wanted.source === source && wanted.version === version);
  }

  #planDirectory(directory: string, mods: ModTree, isInGame: boolean, isInLayer: boolean): void {
    const { target, upper } = this.#layout;
    const own = new Set(isInGame ? listIfPresent(join(target, directory)).map(({ name }) => name) : []);
    const stored = isInLayer ? listIfPresent(join(upper, directory)) : [];
    for (const { name } of stored.filter(({ type }) => type === "character")) {
      this.#whiteouts.push(below(directory, name));
      this.#ledger.deleted.add(below(directory, name));
    }
    for (const name of new Set([...own, ...mods.keys()])) {
      const path = below(directory, name);
      if (this.#ledger.deleted.has(path) || this.#isCovered(path)) continue;
      const inGame = own.has(name) ? linkStatusOf(join(target, path)) : undefined;
      this.#planEntry(path, mods.get(name), inGame, isInLayer ? linkStatusOf(join(upper, path)) : undefined);
    }
  }

  #planEntry(path: string, mod?: ModEntry, inGame?: FileStatus, inLayer?: FileStatus): void {
    const source = mod?.source ?? join(this.#layout.target, path);
    const status = mod ? linkStatusOf(source) : inGame;
    const isWritten = inLayer !== undefined && !this.#ledger.copies.has(path);
    if (status?.type === "directory") {
      const isInLayer = inLayer?.type === "directory";
      if (isWritten && (!isInLayer || isOpaque(join(this.#layout.upper, path)))) return;
      this.#wanted.set(path, { kind: "directory", source: "", version: "" });
      if (!mod && this.#isMountedWhole(path, status, isInLayer)) this.#binds.push({ source, path, access: "rw" });
      else this.#planDirectory(path, mod?.children ?? new Map(), inGame?.type === "directory", isInLayer);
    } else if (status && !isWritten && !this.#holdsWrites(path, inLayer)) {
      this.#planFile(path, source, status, mod !== undefined);
    }
  }

  /** A directory of ours that has to give way to a file may hold files of the game's. */
  #holdsWrites(path: string, inLayer: FileStatus | undefined): boolean {
    if (inLayer?.type !== "directory") return false;
    return listIfPresent(join(this.#layout.upper, path)).some(({ name }) => {
      const child = below(path, name);
      return !this.#ledger.copies.has(child) || this.#holdsWrites(child, linkStatusOf(join(this.#layout.upper, child)));
    });
  }

  #isMountedWhole(path: string, { isMountPoint }: FileStatus, isInLayer: boolean): boolean {
    const { target, upper } = this.#layout;
    if (isInLayer && listIfPresent(join(upper, path)).length > 0) return false;
    if ([...this.#ledger.deleted].some((gone) => gone.startsWith(`${path}/`))) return false;
    // A mounted directory cannot be renamed, which games do with their saves.
    const limit = /save/i.test(path) ? LARGEST_DIRECTORY : Math.min(LARGEST_DIRECTORY, Math.max(this.#allowance, 0));
    return isMountPoint || costOf(join(target, path), limit) > limit;
  }

  #planFile(path: string, source: string, status: FileStatus, isOfMod: boolean): void {
    if (status.type === "symlink") this.#wanted.set(path, { kind: "symlink", source, version: readLink(source) ?? "" });
    if (status.type !== "file") return;
    const largest = isOfMod || this.#allowance > 0 ? LARGEST_COPY : SMALL_FILE;
    if (status.size <= largest && canAccess(source, "read")) {
      this.#wanted.set(path, { kind: "file", source, version: stampOf(status) });
      if (!isOfMod) this.#allowance -= status.size + COST_OF_ENTRY;
    } else {
      this.#wanted.set(path, { kind: "mount", source: "", version: "" });
      this.#binds.push({ source, path, access: isOfMod ? "ro" : "rw" });
    }
  }
}

function makeCopy({ kind, source, version }: LedgerEntry, path: string): Pick<LedgerEntry, "stamp" | "digest"> {
  if (kind === "directory") makeDirectories(path);
  else if (kind === "symlink") makeSymlink(version, path);
  else if (kind === "mount") createFile(path, "");
  else copyAsOwn(source, path);
  if (kind !== "file") return { stamp: "" };
  const status = requireStatus(path);
  return { stamp: stampOf(status), digest: digestOf(path, status) };
}
