// What a cached result was computed from, so that it can be checked without computing it again.
//
// Every launch checks hundreds of files, so their stamps are in a form that is used where it lies. Each item ends in NUL:
//
//   DIRECTORY/           the directory of the relative names that follow, to which the kernel then walks only once
//   IDENTITY PATH        two hashes of 8 hexadecimal digits, and without a space the file's name or its absolute path
import { decodeRange } from "../sys/bytes.ts";
import { AT_FDCWD, close, O_CLOEXEC, O_DIRECTORY, O_PATH } from "../sys/descriptors.ts";
import { readLink, realPath } from "../sys/files.ts";
import { AT_SYMLINK_NOFOLLOW, fingerprintOf } from "../sys/status.ts";
import { type Argument, addressOf, trySyscall } from "../sys/syscall.ts";
import { hasSandboxFiles, sandboxFileChecksum } from "./sandbox-files.ts";

/** The two hashes of a file's `Fingerprint`. */
type Identity = readonly [content: number, changed: number];

const UNKNOWN = 0;
/** For fewer names, opening their directory costs more than it saves. */
const FEWEST_TO_OPEN = 4;
export const HASH_DIGITS = 8;
const SLASH = 0x2f;
const DIGIT_NINE = 0x39;

function plainIdentityOf(path: Argument, directory: number): Identity {
  const own = fingerprintOf(path, directory, AT_SYMLINK_NOFOLLOW);
  if (!own) return [UNKNOWN, UNKNOWN];
  // A link counts together with what it leads to.
  const file = own.isSymlink ? fingerprintOf(path, directory) : own;
  const content = own.isSymlink ? own.content ^ (file?.content ?? UNKNOWN) : own.content;
  // Making or removing a hard link touches ctime, and our own copies of a runtime do just that.
  return [content, !file || file.isHardLinked ? UNKNOWN : file.changed];
}

function identityOf(path: string): Identity {
  const checksum = sandboxFileChecksum(path);
  if (checksum === undefined) return plainIdentityOf(path, AT_FDCWD);
  const target = readLink(path) === undefined ? undefined : realPath(path);
  return [checksum ^ (target === undefined ? UNKNOWN : identityOf(target)[0]), UNKNOWN];
}

export function formatHash(hash: number): string {
  return (hash >>> 0).toString(16).padStart(HASH_DIGITS, "0");
}

function hashAt(stamps: Buffer, start: number): number {
  let hash = 0;
  for (let at = start; at < start + HASH_DIGITS; at++) {
    const digit = stamps[at] ?? 0;
    // The low half of "a" is 1.
    hash = (hash << 4) | ((digit & 0xf) + (digit > DIGIT_NINE ? 9 : 0));
  }
  return hash;
}

class StampChecker {
  readonly #stamps: Buffer;
  #directory = "";
  /** Negative unless the directory is open. */
  #fd = -1;

  constructor(stamps: Buffer) {
    this.#stamps = stamps;
  }

  enterDirectory(start: number, end: number): void {
    this.closeDirectory();
    this.#directory = decodeRange(this.#stamps, start, end);
    if (!hasSandboxFiles())
      this.#fd = trySyscall("openat", AT_FDCWD, this.#directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
  }

  closeDirectory(): void {
    if (this.#fd >= 0) close(this.#fd);
    this.#fd = -1;
  }

  isUnchanged(start: number, end: number): boolean {
    const [content, changed] = this.#identityNow(start + 2 * HASH_DIGITS, end);
    const changedBefore = hashAt(this.#stamps, start + HASH_DIGITS);
    const isSameTime = changed === changedBefore || changed === UNKNOWN || changedBefore === UNKNOWN;
    return content === hashAt(this.#stamps, start) && isSameTime;
  }

  #identityNow(start: number, end: number): Identity {
    const isAbsolute = this.#stamps[start] === SLASH;
    if (!isAbsolute && this.#fd >= 0) return plainIdentityOf(addressOf(this.#stamps, start), this.#fd);
    return identityOf((isAbsolute ? "" : this.#directory) + decodeRange(this.#stamps, start, end));
  }
}

export function areUnchanged(stamps: Buffer): boolean {
  const checker = new StampChecker(stamps);
  try {
    for (let start = 0, end = 0; end < stamps.length; end++) {
      if (stamps[end] !== 0) continue;
      if (stamps[start] === SLASH) checker.enterDirectory(start, end);
      else if (!checker.isUnchanged(start, end)) return false;
      start = end + 1;
    }
    return true;
  } finally {
    checker.closeDirectory();
  }
}

export class Inputs {
  readonly #identities = new Map<string, Identity>();

  /**
   * Call this before reading `path`, and also for a path that may be absent. A directory stands for
   * its list of names, and so for every name that is absent from it.
   */
  note(path: string): void {
    if (!this.#identities.has(path)) this.#identities.set(path, identityOf(path));
  }

  /** For `areUnchanged`, once encoded. */
  get stamps(): string {
    const groups = new Map<string, [path: string, identity: Identity][]>();
    for (const entry of this.#identities) {
      const directory = entry[0].slice(0, entry[0].lastIndexOf("/") + 1);
      if (!groups.get(directory)?.push(entry)) groups.set(directory, [entry]);
    }
    const items: string[] = [];
    for (const [directory, entries] of groups) {
      const isOpened = entries.length >= FEWEST_TO_OPEN;
      if (isOpened) items.push(directory, "\0");
      for (const [path, [content, changed]] of entries)
        items.push(
          formatHash(content),
          formatHash(changed),
          isOpened ? path.slice(directory.length) || "." : path,
          "\0",
        );
    }
    return items.join("");
  }
}
