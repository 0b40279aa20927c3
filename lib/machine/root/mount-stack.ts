// Turns a .mstack directory, as systemd.mstack(7) describes it, into mounts.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { decode } from "../../sys/bytes.ts";
import { listDirectory, makeDirectories, realPath } from "../../sys/files.ts";
import type { LockMode } from "../../sys/locks.ts";
import { join } from "../../sys/paths.ts";
import { isDirectory, linkTypeOf } from "../../sys/status.ts";
import type { CustomMount, MachineSettings, MountSource } from "../settings/settings.ts";
import { rootBusy, tryClaimTree, tryLockRoot } from "./locks.ts";
import { compareVersions } from "./version-order.ts";
import { pickVersion } from "./versioned.ts";

const CODE = "MOUNT_STACK_INVALID";
/** The manual has both separators. */
const ENTRY_NAME = /^(?:(layer|bind|robind)[@:](.+?)|(rw|root))(\.raw)?(\.v)?$/s;
const WRITABLE_KINDS = ["rw", "root", "bind"];

interface StackEntry {
  readonly kind: string;
  /** The layer's version, or the escaped mount point. */
  readonly id: string;
  /** Without links. */
  readonly path: string;
}

type StackSettings = Pick<MachineSettings, "ephemeral" | "readOnly" | "volatile">;

function refusal(stack: string, cause: string, remedy?: string): VesselError {
  return new VesselError(`Cannot use the mount stack ${quote(stack)}: ${cause}`, { code: CODE, remedy });
}

function readEntry(stack: string, name: string): StackEntry {
  const [, listed, id = "", single, raw, versioned] = ENTRY_NAME.exec(name) ?? [];
  const kind = listed ?? single;
  if (!kind) throw refusal(stack, `${quote(name)} is not one of layer@ID, rw, root, bind@PATH or robind@PATH`);
  if (raw)
    throw refusal(
      stack,
      `${quote(name)} is a disk image, and Vessel stacks only directories`,
      "Mount the image, and link to its mount point",
    );
  const chosen = versioned ? pickVersion(join(stack, name), "", ["directory"])?.path : join(stack, name);
  const path = chosen && realPath(chosen);
  if (!path || !isDirectory(path)) throw refusal(stack, `${quote(name)} does not lead to a directory`);
  return { kind, id, path };
}

function readStack(stack: string): StackEntry[] {
  const names = attempt(`Cannot read ${quote(stack)}`, { code: CODE }, () => listDirectory(stack));
  return names.filter(({ name }) => !name.startsWith(".")).map(({ name }) => readEntry(stack, name));
}

/** As in the name of a mount unit: a dash is a slash, and "\x2d" a dash. */
function mountPointOf(id: string): string {
  const unescapeRun = (run: string): string => decode(Buffer.from(run.replaceAll("\\x", ""), "hex"));
  return join("/", id.replaceAll("-", "/").replace(/(\\x[\da-f]{2})+/gi, unescapeRun), ".");
}

function fromHost(path: string): MountSource {
  return { in: "host", path };
}

function bind(path: string, target: string, readOnly: boolean): CustomMount {
  return { kind: "bind", source: fromHost(path), target, readOnly, recursive: true, idMapping: "noidmap" };
}

/** `layers` are the lowest first. Without `upper`, the result is read-only. */
function stacked(layers: readonly string[], upper: MountSource | undefined, target: string): CustomMount[] {
  const all = [...layers.map(fromHost), ...(upper ? [upper] : [])];
  const [only] = all;
  if (all.length > 1) return [{ kind: "overlay", layers: all, target, readOnly: !upper }];
  return only?.in === "host" ? [bind(only.path, target, !upper)] : [];
}

/** The layers that make up `target`, with the stack's writable one on top, or a temporary one for a snapshot. */
function layerMounts(
  entries: readonly StackEntry[],
  target: string,
  settings: StackSettings,
  mayCreate: boolean,
): CustomMount[] {
  const sorted = entries.filter(({ kind }) => kind === "layer").sort((a, b) => compareVersions(a.id, b.id));
  const lower = sorted.map(({ path }) => join(path, target, "."));
  const writable = entries.find(({ kind }) => kind === "rw");
  const data = writable && join(writable.path, "data", target, ".");
  const isOwnDirectory = (path: string): boolean => linkTypeOf(path) === "directory";
  if (data && mayCreate && !settings.ephemeral && !settings.readOnly) {
    attempt(`Cannot create ${quote(data)}`, { code: CODE }, () => makeDirectories(data));
    if (realPath(data) !== data) throw refusal(writable.path, "its data is a link");
    return stacked(lower.filter(isOwnDirectory), fromHost(data), target);
  }
  const isTemporary = !settings.readOnly && (settings.ephemeral || data !== undefined);
  const layers = [...lower, ...(data ? [data] : [])].filter(isOwnDirectory);
  return stacked(layers, isTemporary ? { in: "scratch", path: "" } : undefined, target);
}

/** With `mayCreate`, a writable layer gets the directory for its data. */
export function readMountStack(stack: string, settings: StackSettings, mayCreate: boolean): CustomMount[] {
  if ((settings.volatile ?? "no") !== "no") throw refusal(stack, "it cannot be made volatile", "Use --ephemeral");
  const entries = readStack(stack);
  const root = entries.find(({ kind }) => kind === "root");
  const directory = ({ path }: StackEntry, target: string, readOnly: boolean): CustomMount[] =>
    settings.ephemeral && !readOnly
      ? stacked([path], { in: "scratch", path: "" }, target)
      : [bind(path, target, readOnly)];
  const mounts = [
    ...(root ? directory(root, "/", settings.readOnly === true) : []),
    ...layerMounts(entries, root ? "/usr" : "/", settings, mayCreate),
  ];
  if (mounts.length === 0) throw refusal(stack, "it has no layer and no root");
  const binds = entries.filter(({ kind }) => kind.endsWith("bind"));
  return [
    ...mounts,
    ...binds.flatMap((entry) =>
      directory(entry, mountPointOf(entry.id), entry.kind === "robind" || settings.readOnly === true),
    ),
  ];
}

/** A layer may be a link to a tree that also runs alone or in another stack, so each is claimed too. Binds are not. */
export function lockMountStack(stack: string, settings: StackSettings, isRootless: boolean, cleanup: Cleanup): void {
  const entries = readStack(stack);
  const isWritten = ({ kind }: StackEntry): boolean =>
    !settings.ephemeral && !settings.readOnly && WRITABLE_KINDS.includes(kind);
  const modeFor = (some: readonly StackEntry[]): LockMode => (some.some(isWritten) ? "exclusive" : "shared");
  const busy = (path: string): VesselError => rootBusy({ kind: "directory", path }, "Stop the container that uses it");
  if (!tryLockRoot(stack, modeFor(entries), isRootless, cleanup)) throw busy(stack);
  const layers = entries.filter(({ kind, path }) => !kind.endsWith("bind") && path !== stack);
  for (const path of new Set(layers.map((layer) => layer.path))) {
    if (!tryClaimTree(path, modeFor(layers.filter((layer) => layer.path === path)), cleanup)) throw busy(path);
  }
}
