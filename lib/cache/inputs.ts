// What a cached result was computed from, so that it can be checked without computing it again.
import { AT_FDCWD, closing, O_DIRECTORY, O_PATH, open } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { readLink, realPath } from "../sys/files.ts";
import { AT_SYMLINK_NOFOLLOW, fingerprintOf } from "../sys/status.ts";
import { hasSandboxFiles, sandboxFileChecksum } from "./sandbox-files.ts";

/** The two hashes of a file's `Fingerprint`. */
type Identity = readonly [content: number, changed: number];

/**
 * Files whose paths start with one directory and its slash, and the numbers of each one's identity in turn.
 * Every launch checks hundreds, so there is little to parse, and the kernel walks to each directory once.
 */
type Group = readonly [directory: string, names: string[], identities: number[]];
export type InputStamps = readonly Group[];

const UNKNOWN = 0;
/** For fewer names, opening their directory costs more than it saves. */
const FEWEST_TO_OPEN = 4;

function identityOf(path: string, directory = AT_FDCWD): Identity {
  const checksum = sandboxFileChecksum(path);
  if (checksum !== undefined) {
    const target = readLink(path) === undefined ? undefined : realPath(path);
    return [checksum ^ (target === undefined ? UNKNOWN : identityOf(target)[0]), UNKNOWN];
  }
  const own = fingerprintOf(path, directory, AT_SYMLINK_NOFOLLOW);
  if (!own) return [UNKNOWN, UNKNOWN];
  // A link counts together with what it leads to.
  const file = own.isSymlink ? fingerprintOf(path, directory) : own;
  const content = own.isSymlink ? own.content ^ (file?.content ?? UNKNOWN) : own.content;
  // Making or removing a hard link touches ctime, and our own copies of a runtime do just that.
  return [content, !file || file.isHardLinked ? UNKNOWN : file.changed];
}

function isGroupUnchanged([directory, names, identities]: Group): boolean {
  const check = (fd: number, prefix: string): boolean =>
    names.every((name, index) => {
      const now = identityOf(prefix + name, fd);
      const changedBefore = identities[2 * index + 1];
      const isSameTime = now[1] === changedBefore || now[1] === UNKNOWN || changedBefore === UNKNOWN;
      return now[0] === identities[2 * index] && isSameTime;
    });
  const fd =
    names.length < FEWEST_TO_OPEN || hasSandboxFiles()
      ? undefined
      : orUndefined(() => open(directory, O_PATH | O_DIRECTORY));
  return fd === undefined ? check(AT_FDCWD, directory) : closing(fd, () => check(fd, ""));
}

export function areUnchanged(witnesses: InputStamps): boolean {
  return witnesses.every(isGroupUnchanged);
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

  get witnesses(): InputStamps {
    const groups = new Map<string, Group>();
    for (const [path, identity] of this.#identities) {
      const directory = path.slice(0, path.lastIndexOf("/") + 1);
      const group = groups.get(directory) ?? [directory, [], []];
      group[1].push(path.slice(directory.length) || ".");
      group[2].push(...identity);
      groups.set(directory, group);
    }
    return [...groups.values()];
  }
}
