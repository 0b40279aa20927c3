// Finds the tree or image that the command line means, and the machine's name.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote, shellWord } from "../../cli/quote.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { AT_FDCWD } from "../../sys/descriptors.ts";
import { errnoNumber } from "../../sys/errno.ts";
import { absolutePath, randomHex, realPath } from "../../sys/files.ts";
import { hostName } from "../../sys/host-name.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { ACCESS, exists, type FileType, linkStatusOf, requireStatus, statusOf } from "../../sys/status.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { userDirectory } from "../../sys/user.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import type { RootLocation } from "../settings/settings.ts";
import { isHostname, LONGEST_HOSTNAME } from "../settings/values/simple.ts";

const MACHINES = "/var/lib/machines";
const SEARCH_PATH = [
  "/etc/machines",
  "/run/machines",
  MACHINES,
  "/var/lib/container",
  "/usr/local/lib/machines",
  "/usr/lib/machines",
];
const KINDS: Readonly<Record<RootLocation["kind"], { suffix: string; types: FileType[]; noun: string }>> = {
  directory: { suffix: "", types: ["directory"], noun: "a directory" },
  image: { suffix: ".raw", types: ["file", "block"], noun: "a file or a block device" },
};
const SUFFIX_BYTES = 8;
const MOUNT_STACK_SUFFIX = ".mstack";
const ARCHIVE_NAME = /\.(tar(\.\w+)?|tgz|txz|tzst|tbz2)$/;
const ANY_WRITE_BIT = 0o222;

export interface FoundRoot {
  readonly root: RootLocation;
  readonly isMarkedReadOnly: boolean;
  readonly is32Bit: boolean;
  readonly isMountStack?: boolean;
}

/** A read-only file system or subvolume, the immutable flag, or an image file that nobody may write. */
function isMarkedReadOnly(path: string): boolean {
  const { type, mode } = requireStatus(path);
  const refusal = -trySyscall("faccessat", AT_FDCWD, path, ACCESS.write);
  return (
    refusal === errnoNumber("EROFS") || refusal === errnoNumber("EPERM") || (type === "file" && !(mode & ANY_WRITE_BIT))
  );
}

function isVersioned(path: string): boolean {
  return path.endsWith(".v") || (basename(path).includes("___") && dirname(path).endsWith(".v"));
}

function remedyForType(type: FileType, typed: string): string {
  if (type === "directory") return "Use --directory for a tree";
  const forArchive = `a machine from a tarball or a container image with: vessel import ${shellWord(typed)}`;
  return ARCHIVE_NAME.test(typed) ? `Make ${forArchive}` : `Use --image for a disk image, or make ${forArchive}`;
}

async function examine(kind: RootLocation["kind"], typed: string): Promise<FoundRoot> {
  const { suffix, types, noun } = KINDS[kind];
  const action = `Cannot use ${quote(typed)} as the container's root`;
  const details = { code: "ROOT_MISSING" } as const;
  const asked = isVersioned(absolutePath(typed)) ? absolutePath(typed) : undefined;
  const picked = asked
    ? (await import("./versioned.ts")).pickVersion(asked, suffix, types)
    : { path: typed, is32Bit: false };
  if (!picked) throw new VesselError(`${action}: it contains no version for this machine`, details);

  const { type } = attempt(action, details, () => requireStatus(picked.path));
  if (!types.includes(type))
    throw new VesselError(`${action}: it is not ${noun}`, { ...details, remedy: remedyForType(type, typed) });
  const path = realPath(picked.path) ?? absolutePath(picked.path);
  return { root: { kind, path }, isMarkedReadOnly: isMarkedReadOnly(path), is32Bit: picked.is32Bit };
}

async function examineMountStack(typed: string): Promise<FoundRoot> {
  return { ...(await examine("directory", typed)), isMountStack: true };
}

/** An ordinary user's machines come first for that user. */
function ownMachines(environment: Environment): string[] {
  const state = isPrivileged() ? undefined : userDirectory(environment, "state");
  return state ? [join(state, "machines")] : [];
}

/** Where a new machine goes. */
export function machinesDirectory(environment: Environment): string {
  return ownMachines(environment)[0] ?? MACHINES;
}

function search(name: string, directories: readonly string[]): [RootLocation["kind"], string] | undefined {
  const forms: [string, FileType, RootLocation["kind"]][] = [
    [name, "directory", "directory"],
    [name, "block", "image"],
    [`${name}.raw`, "file", "image"],
    [name + MOUNT_STACK_SUFFIX, "directory", "directory"],
    [`${name}.v`, "directory", "directory"],
    [`${name}.raw.v`, "directory", "image"],
  ];
  for (const directory of directories) {
    const found = forms.find(([entry, type]) => statusOf(join(directory, entry))?.type === type);
    if (found) return [found[2], join(directory, found[0])];
  }
  return undefined;
}

/** What a new machine of this name would replace, or be hidden by. A user's own machine may hide one of the host's. */
export function holderOfName(name: string, environment: Environment): string | undefined {
  const own = ownMachines(environment);
  const path = join(machinesDirectory(environment), name);
  return linkStatusOf(path) ? path : search(name, own.length > 0 ? own : SEARCH_PATH)?.[1];
}

async function toBeCopied(template: string, typed: string): Promise<FoundRoot> {
  const { root, is32Bit } = await examine("directory", template);
  const target = absolutePath(typed);
  if (exists(target) || isVersioned(target)) {
    const existing = await examine("directory", typed);
    return { ...existing, root: { ...existing.root, template: root.path } };
  }
  const path = join(realPath(dirname(target)) ?? dirname(target), basename(target));
  return { root: { kind: "directory", path, template: root.path }, isMarkedReadOnly: false, is32Bit };
}

function byName(name: string, template: string | undefined, environment: Environment): Promise<FoundRoot> {
  const found = search(name, [...ownMachines(environment), ...SEARCH_PATH]);
  if (found?.[1].endsWith(`/${name}${MOUNT_STACK_SUFFIX}`)) return examineMountStack(found[1]);
  if (template && found?.[0] !== "image")
    return toBeCopied(template, found?.[1] ?? join(machinesDirectory(environment), name));
  if (found) return examine(found[0], found[1]);
  throw new VesselError(`Cannot find the machine ${quote(name)}: there is no tree or image of that name`, {
    code: "ROOT_MISSING",
    remedy: `Create it with "vessel import", put it in ${machinesDirectory(environment)}, or give its path with --directory or --image`,
  });
}

export function locateRoot(
  options: Pick<SpawnFlags, "directory" | "image" | "template" | "machine" | "ephemeral" | "mstack">,
  bundleRoot: string | undefined,
  environment: Environment,
): Promise<FoundRoot> {
  const { image, template, machine } = options;
  const directory = options.directory ?? bundleRoot;
  if (options.mstack) return examineMountStack(options.mstack);
  if (image) return examine("image", image);
  if (template && options.ephemeral) return examine("directory", template);
  if (directory) return template ? toBeCopied(template, directory) : examine("directory", directory);
  return machine ? byName(machine, template, environment) : examine("directory", ".");
}

/** Drops from `text` whatever a host name cannot hold. */
export function cleanName(text: string): string {
  const labels = text.replace(/[^A-Za-z\d.-]/g, "").split(".");
  const trimmed = labels.map((label) => label.replace(/^-+|-+$/g, "")).filter((label) => label !== "");
  return trimmed
    .join(".")
    .slice(0, LONGEST_HOSTNAME)
    .replace(/[.-]+$/, "");
}

export function derivedName({ kind, path }: RootLocation): string {
  const last = kind === "image" ? basename(path, ".raw") : basename(path, MOUNT_STACK_SUFFIX);
  const name = cleanName(path === "/" ? hostName() : last);
  if (isHostname(name)) return name;
  throw new VesselError(`Cannot derive a machine name from ${quote(last)}`, {
    code: "MACHINE_NAME_INVALID",
    remedy: "Give one with --machine",
  });
}

/** For a snapshot, of which several may run at once. */
export function withRandomSuffix(name: string): string {
  const room = LONGEST_HOSTNAME - 2 * SUFFIX_BYTES - 1;
  return `${name.slice(0, room).replace(/\.$/, "")}-${randomHex(SUFFIX_BYTES)}`;
}
