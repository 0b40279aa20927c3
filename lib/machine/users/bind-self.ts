// --bind-user for an ordinary user, who can bring only themselves. Few images have nss-systemd, so the tree's own
// /etc/passwd and /etc/group list the user too, until the machine ends.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { inContainer, inScratch } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { findRecord, splitRecords } from "../../sys/accounts.ts";
import { decode } from "../../sys/bytes.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import { idInside, swapIds } from "../../sys/id-maps.ts";
import { ownIds } from "../../sys/self.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import type { Account } from "./account.ts";
import { type BindUserRequest, HOMES, type HostUser, hostUser, refusal, shellOf, userSteps } from "./bind-user.ts";
import { lookUpOnHost } from "./host-accounts.ts";
import { needsRoot, runPrivileged, type SetupPrivileges } from "./setup-privileges.ts";
import { BOUND_USER_ID } from "./subordinate.ts";

const ID = String(BOUND_USER_ID);
const FILES = ["/etc/passwd", "/etc/group"] as const;
const MEMBERS = 3;

/** The text of each. */
type AccountFiles = Record<(typeof FILES)[number], string>;

export interface BindSelfRequest extends BindUserRequest {
  readonly privileges: SetupPrivileges;
  /** Whether the files can be replaced. Otherwise others are mounted on them, and programs such as useradd fail. */
  readonly isWritable: boolean;
  /** The directory of the host that keeps what is written to the root, if one does. */
  readonly storedTree: string | undefined;
}

export function requireSelf(names: readonly string[]): void {
  for (const name of names) {
    const [, , uid] = lookUpOnHost("passwd", name)[0] ?? [];
    if (uid === undefined) throw refusal(name, "the host has no such user");
    if (Number(uid) !== ownIds().uid)
      throw needsRoot(`Cannot bind the user ${quote(name)}`, "an ordinary user can bind only themselves");
  }
}

function readAccountFiles(root: Tree): AccountFiles {
  const read = (path: string): string => decode(root.read(path) ?? Buffer.of());
  return { "/etc/passwd": read("/etc/passwd"), "/etc/group": read("/etc/group") };
}

/** `change` gives `undefined` for a line that is to go. */
function editLines(text: string, change: (fields: string[]) => string[] | undefined): string {
  return text
    .split("\n")
    .flatMap((line) => change(line.split(":"))?.join(":") ?? [])
    .join("\n");
}

function editMembers(fields: string[], change: (members: string[]) => string[]): string[] {
  return fields.map((field, index) => (index === MEMBERS ? change(field ? field.split(",") : []).join() : field));
}

/** The user of a killed run may still be there, and is known by their id and their home. */
function withoutBoundUser(files: AccountFiles): AccountFiles {
  const [name, , , , , home] = findRecord(splitRecords(files["/etc/passwd"]), ID) ?? [];
  if (home !== `${HOMES}/${name}`) return files;
  const isTheirs = (fields: string[]): boolean => fields[0] === name && fields[2] === ID;
  return {
    "/etc/passwd": editLines(files["/etc/passwd"], (fields) => (isTheirs(fields) ? undefined : fields)),
    "/etc/group": editLines(files["/etc/group"], (fields) =>
      isTheirs(fields) ? undefined : editMembers(fields, (members) => members.filter((member) => member !== name)),
    ),
  };
}

function withBoundUser(files: AccountFiles, name: string, shell: string, groups: readonly string[]): AccountFiles {
  const append = (text: string, line: string): string => `${text}${/[^\n]$/.test(text) ? "\n" : ""}${line}\n`;
  const joined = editLines(files["/etc/group"], (fields) =>
    groups.includes(fields[0] ?? "") ? editMembers(fields, (members) => [...members, name]) : fields,
  );
  return {
    // With "x" for a password, PAM would want a line in /etc/shadow.
    "/etc/passwd": append(files["/etc/passwd"], `${name}:*:${ID}:${ID}::${HOMES}/${name}:${shell}`),
    "/etc/group": append(joined, `${name}:x:${ID}:`),
  };
}

function requireRoom({ name }: HostUser, files: AccountFiles): void {
  const known = FILES.flatMap((path) => splitRecords(files[path]));
  if (findRecord(known, name)) throw refusal(name, "the container has a user or group of that name");
  if (findRecord(known, ID)) throw refusal(name, `the container has a user or group with the id ${ID}`);
}

/** A link, as in NixOS, stays as it is. */
function isReplaceable(root: Tree, path: string): boolean {
  const entry = path.replace("/etc", root.realPath("/etc") ?? "/etc");
  return linkStatusOf(root.hostPath(entry))?.type !== "symlink";
}

function fileSteps(root: Tree, files: AccountFiles, isWritable: boolean): Step[] {
  return FILES.flatMap((path): Step[] => {
    const [content, target] = [files[path], inContainer(path)];
    if (isWritable && isReplaceable(root, path)) return [{ op: "file", target, content, existing: "replace" }];
    if (root.typeOf(path) !== "file") return [];
    const source = inScratch(path);
    return [
      { op: "file", target: source, content },
      { op: "bind", source, target, restrictions: ["ro"] },
    ];
  });
}

/** The machine may have added accounts of its own, so the files are read again. */
function removeBoundUser(tree: string, { privileges, ids }: BindSelfRequest): void {
  const root = new Tree(tree);
  const now = readAccountFiles(root);
  const wanted = withoutBoundUser(now);
  // The passwd file goes last, as it tells whom to remove.
  const changed = FILES.filter((path) => wanted[path] !== now[path] && isReplaceable(root, path)).reverse();
  const steps = changed.map(
    (path): Step => ({ op: "file", target: { within: tree, path }, content: wanted[path], existing: "replace" }),
  );
  if (steps.length > 0) runPrivileged(privileges, [{ op: "umask", mask: 0 }, { op: "owner", ...ids.root }, ...steps]);
}

/** A single id stays as it is. It is given to whoever the command runs as. */
function withOwnIdAsUser(ranges: readonly IdRange[]): readonly IdRange[] {
  return ranges.length === 1 ? ranges : swapIds(ranges, idInside(ranges, 0) ?? 0, BOUND_USER_ID);
}

export function bindSelf(request: BindSelfRequest, root: Tree): { maps: IdMaps; steps: Step[]; account: Account } {
  const { names, groups, ids, isWritable, storedTree, cleanup } = request;
  const user = hostUser(names[0] ?? "", true);
  const { name } = user;
  const present = withoutBoundUser(readAccountFiles(root));
  requireRoom(user, present);
  const shell = shellOf(user, request) ?? (root.typeOf("/bin/bash") ? "/bin/bash" : "/bin/sh");
  const files = withBoundUser(present, name, shell, groups);
  const action = `Cannot remove ${quote(name)} from the container's /etc/passwd`;
  if (storedTree !== undefined)
    cleanup.defer(() => attempt(action, { code: "CLEANUP_FAILED" }, () => removeBoundUser(storedTree, request)));
  return {
    maps: { uids: withOwnIdAsUser(ids.uids), gids: withOwnIdAsUser(ids.gids) },
    steps: [...userSteps(user, BOUND_USER_ID, request), ...fileSteps(root, files, isWritable)],
    account: { name, home: `${HOMES}/${name}`, uid: BOUND_USER_ID, gid: BOUND_USER_ID, groups: [], isNamed: true },
  };
}
