import { decode, encode } from "./bytes.ts";
import { readFile } from "./files.ts";
import { statusOf } from "./status.ts";
import { trySyscall } from "./syscall.ts";

export interface Mount {
  readonly id: number;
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
const STATFS = { magic: 0, flags: 80, size: 120 } as const;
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
  const [id, , , root, path, options = ""] = fields;
  const [type = "", source, fileSystemOptions = ""] = fields.slice(fields.indexOf("-", 6) + 1);
  return {
    id: Number(id),
    root: unescapeField(root),
    path: unescapeField(path),
    options: options.split(","),
    type,
    source: unescapeField(source),
    fileSystemOptions: fileSystemOptions.split(","),
  };
}

export function readMountTable(): Mount[] {
  return decode(readFile("/proc/self/mountinfo")).trimEnd().split("\n").map(parseMount);
}

export function mountHolding(path: string): Mount | undefined {
  const id = statusOf(path)?.mountId;
  return readMountTable().find((mount) => mount.id === id);
}

export function fileSystemOf(path: string): FileSystem | undefined {
  const statfs = Buffer.alloc(STATFS.size);
  if (trySyscall("statfs", path, statfs) < 0) return undefined;
  const flags = statfs.readUInt32LE(STATFS.flags);
  return { magic: statfs.readUInt32LE(STATFS.magic), readOnly: !!(flags & ST_RDONLY), noExec: !!(flags & ST_NOEXEC) };
}
