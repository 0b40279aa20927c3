// What is left to do for an entry when tar has ended: an owner that has no id here, and ACLs in text form.

import { AT_FDCWD } from "../../../sys/descriptors.ts";
import { isSystemError } from "../../../sys/errno.ts";
import { type IdMaps, idOutside } from "../../../sys/id-maps.ts";
import { AT_SYMLINK_NOFOLLOW, linkStatusOf } from "../../../sys/status.ts";
import { syscall } from "../../../sys/syscall.ts";
import { readAttributes, writeAttribute } from "../../../sys/xattrs.ts";
import { Tree } from "../../../tree/tree.ts";
import { encodeAcl } from "./acl.ts";
import { locateEntry } from "./entry-paths.ts";
import type { ArchiveEntry } from "./headers.ts";
import type { Losses } from "./losses.ts";

const S_ISUID = 0o4000;
const S_ISGID = 0o2000;
const ACL_KINDS = ["access", "default"];

type TextAcl = readonly [attribute: string, text: string];

interface Repair {
  /** The part of the owner that can be kept, where the other cannot. tar then sets neither. */
  readonly owner: { readonly uid: number; readonly gid: number } | undefined;
  /** A program that was to run as some user must not run as root instead. */
  readonly lostBits: number;
  readonly acls: readonly TextAcl[];
}

/** Those that are not there as extended attributes too. */
function textAclsOf({ records }: ArchiveEntry): TextAcl[] {
  return ACL_KINDS.flatMap((kind): TextAcl[] => {
    const [attribute, text] = [`system.posix_acl_${kind}`, records.get(`SCHILY.acl.${kind}`)];
    return text && !records.has(`SCHILY.xattr.${attribute}`) ? [[attribute, text]] : [];
  });
}

function tryWriteAttribute(path: string, name: string, value: Buffer): boolean {
  try {
    writeAttribute(path, name, value);
    return true;
  } catch (error) {
    if (isSystemError(error, "EINVAL", "EOPNOTSUPP", "EPERM", "EACCES")) return false;
    throw error;
  }
}

export class Repairs {
  readonly #ids: IdMaps;
  readonly #losses: Losses;
  readonly #byPath = new Map<string, Repair>();

  /** `ids` are those that exist here, as `inside`. */
  constructor(ids: IdMaps, losses: Losses) {
    this.#ids = ids;
    this.#losses = losses;
  }

  note(path: string, entry: ArchiveEntry): void {
    this.#byPath.delete(path);
    if (entry.type === "hard link") return;
    const hasUid = idOutside(this.#ids.uids, entry.uid) !== undefined;
    const hasGid = idOutside(this.#ids.gids, entry.gid) !== undefined;
    const [uid, gid] = [hasUid ? entry.uid : 0, hasGid ? entry.gid : 0];
    const owner = hasUid !== hasGid && (uid !== 0 || gid !== 0) ? { uid, gid } : undefined;
    const lostBits = entry.type === "directory" ? 0 : entry.mode & ((hasUid ? 0 : S_ISUID) | (hasGid ? 0 : S_ISGID));
    const acls = entry.records.size > 0 ? textAclsOf(entry) : [];
    if (!hasUid || !hasGid) this.#losses.add("owner", path, `${entry.uid}:${entry.gid}`);
    if (lostBits) this.#losses.add("set-id", path);
    if (owner || lostBits || acls.length > 0) this.#byPath.set(path, { owner, lostBits, acls });
  }

  carryOut(directory: string): void {
    const tree = new Tree(directory);
    for (const [path, repair] of this.#byPath) this.#repair(tree, path, repair);
  }

  #repair(tree: Tree, path: string, { owner, lostBits, acls }: Repair): void {
    const file = locateEntry(tree, path);
    const status = file === undefined ? undefined : linkStatusOf(file);
    if (file === undefined || !status) return;
    // A change of owner clears file capabilities and set-id bits.
    const attributes = owner && status.type !== "symlink" ? readAttributes(file) : [];
    if (owner) syscall("fchownat", AT_FDCWD, file, owner.uid, owner.gid, AT_SYMLINK_NOFOLLOW);
    if (status.type === "symlink") return;
    for (const [name, value] of attributes) tryWriteAttribute(file, name, value);
    syscall("fchmodat", AT_FDCWD, file, status.mode & ~lostBits);
    for (const [name, text] of acls) {
      const value = encodeAcl(text, tree);
      if (!value || !tryWriteAttribute(file, name, value)) this.#losses.add("attribute", path, name);
    }
  }
}
