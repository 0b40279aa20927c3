import { decode, encode } from "./bytes.ts";
import { readFile, readTextIfPresent, realPath } from "./files.ts";
import { dirname, isWithin, join, relative } from "./paths.ts";
import { isSameFile, statusOf } from "./status.ts";
import { trySyscall } from "./syscall.ts";

export interface Mount {
  readonly id: number;
  /** Its file system's, as "MAJOR:MINOR". */
  readonly device: string;
  /** The directory of its file system that the mount shows. */
  readonly root: string;
  readonly path: string;
  readonly options: readonly string[];
  readonly type: string;
  readonly source: string;
  readonly fileSystemOptions: readonly string[];
}

export interface FileSystem {
  /** As in statfs(2). */
  readonly magic: number;
  readonly readOnly: boolean;
  readonly noExec: boolean;
}

/** Offsets in struct statfs. */
export const STATFS = { magic: 0, flags: 80, size: 120 } as const;
const MOUNT_TABLE = "/proc/self/mountinfo";
const ST_RDONLY = 0x1;
const ST_NOEXEC = 0x8;

function unescapeField(field = ""): string {
  if (!field.includes("\\")) return field;
  const byte = (_: string, octal: string): string => String.fromCharCode(Number.parseInt(octal, 8));
  return decode(
    Buffer.from(
      encode(field)
        .toString("latin1")
        .replace(/\\([0-7]{3})/g, byte),
      "latin1",
    ),
  );
}

function parseMount(line: string): Mount {
  const fields = line.split(" ");
  const [id, , device = "", root, path, options = ""] = fields;
  const [type = "", source, fileSystemOptions = ""] = fields.slice(fields.indexOf("-", 6) + 1);
  return {
    id: Number(id),
    device,
    root: unescapeField(root),
    path: unescapeField(path),
    options: options.split(","),
    type,
    source: unescapeField(source),
    fileSystemOptions: fileSystemOptions.split(","),
  };
}

export function readMountTable(): Mount[] {
  return decode(readFile(MOUNT_TABLE)).trimEnd().split("\n").map(parseMount);
}

/** An "automount map" is a directory in which looking up a name mounts something. */
export type MountKind = "local" | "remote" | "automount" | "automount map";

/** The mount point, type and options of each mount whose files come from a server or a daemon. */
const SERVED_MOUNT =
  /^\S+ \S+ \S+ \S+ (?!\/(?:proc|sys)\/)(\S+) .* - (fuse(?:\.\S+)?|nfs4?|cifs|smb3|9p|afs|ceph|coda|lustre|autofs) (.*)$/gm;

/**
 * By mount point, those that can keep a caller waiting, and whatever an automount map has mounted.
 * Every launch asks, so the other lines are parsed only if there is an automount.
 */
export function readMountKinds(): Map<string, MountKind> {
  const table = readTextIfPresent(MOUNT_TABLE) ?? "";
  const kinds = new Map<string, MountKind>();
  let hasAutomount = false;
  for (const [, path, type, options = ""] of table.matchAll(SERVED_MOUNT)) {
    const automount = /,indirect\b/.test(options) ? "automount map" : "automount";
    kinds.set(unescapeField(path), type === "autofs" ? automount : "remote");
    hasAutomount ||= type === "autofs";
  }
  for (const { path, type } of hasAutomount ? table.trimEnd().split("\n").map(parseMount) : []) {
    const isTriggered = kinds.has(path)
      ? kinds.get(path) === "automount"
      : kinds.get(dirname(path)) === "automount map";
    if (isTriggered && type !== "autofs") kinds.set(path, "local");
  }
  return kinds;
}

export function mountHolding(path: string): Mount | undefined {
  const id = statusOf(path)?.mountId;
  return readMountTable().find((mount) => mount.id === id);
}

/** The path of one file on each mount that shows it, by the mount's id. */
export function otherPathsOf(path: string, mounts: readonly Mount[]): Map<number, string> {
  const status = statusOf(path);
  const own = mounts.find(({ id }) => id === status?.mountId);
  if (!own) return new Map();
  const inFileSystem = join(own.root, relative(own.path, realPath(path) ?? path));
  const candidates = mounts
    .filter(({ device, root }) => device === own.device && isWithin(inFileSystem, root))
    .map((mount): [number, string] => [mount.id, join(mount.path, relative(mount.root, inFileSystem))]);
  return new Map(candidates.filter(([, other]) => isSameFile(status, statusOf(other))));
}

export function fileSystemOf(path: string): FileSystem | undefined {
  const statfs = Buffer.alloc(STATFS.size);
  if (trySyscall("statfs", path, statfs) < 0) return undefined;
  const flags = statfs.readUInt32LE(STATFS.flags);
  return { magic: statfs.readUInt32LE(STATFS.magic), readOnly: !!(flags & ST_RDONLY), noExec: !!(flags & ST_NOEXEC) };
}
