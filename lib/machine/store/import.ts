// `vessel import`: unpacks into a hidden draft, which gets the machine's name only when it is whole.

import type { Invocation } from "../../cli/command.ts";
import { attempt, UsageError, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { type LockedDirectory, makeRandomLockedDirectory, removeAbandoned } from "../../lifetime/locked-directories.ts";
import { StopRequests } from "../../lifetime/stop-requests.ts";
import { writableOnly } from "../../plan/confinement.ts";
import type { Step } from "../../plan/steps.ts";
import { closing, O_DIRECTORY, O_RDONLY, open, STDIN } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { absolutePath, makeDirectories, realPath, renameToNew } from "../../sys/files.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import { type Environment, ownIds } from "../../sys/self.ts";
import { descriptorStatus } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { isTerminal } from "../../sys/terminal.ts";
import { replaceUmask } from "../../sys/umask.ts";
import { readOsRelease, systemNameOf } from "../../tree/os-release.ts";
import { Tree } from "../../tree/tree.ts";
import { holderOfName, machinesDirectory } from "../root/locate.ts";
import { DRAFT_PREFIX } from "../root/scratch.ts";
import { TreeWorker } from "../root/worker.ts";
import { acquirePrivileges, type SetupPrivileges } from "../users/setup-privileges.ts";
import type { Loss } from "./archive/losses.ts";
import type { ImageChoice } from "./image/choose.ts";
import { warnOfLosses } from "./loss-warnings.ts";
import { checkTreeName, nameFrom, nameOfFile, repositoryOf } from "./names.ts";
import type { Unpacked, UnpackRequest } from "./unpack.ts";
import { callWorker } from "./worker.ts";

const FAILED = { code: "IMPORT_FAILED" } as const;
/** For the directories that an archive implies and does not list. */
const UMASK = 0o022;
const TREE_NAME = "tree";
const WRITEBACK_MILLISECONDS = 100;

export interface ImportRequest extends ImageChoice {
  /** "-" is standard input. */
  readonly file: string;
  readonly name: string | undefined;
  readonly syncs: boolean;
}

export interface ImportedMachine {
  readonly name: string;
  readonly path: string;
  /** As its os-release names it. */
  readonly system: string | null;
  readonly format: Unpacked["format"];
  readonly losses: readonly Loss[];
}

interface Source {
  readonly action: string;
  readonly label: string;
  readonly input?: number;
  readonly layout?: string | undefined;
  /** A pipe's name, such as /dev/fd/63, says nothing of what comes through it. */
  readonly isNamed: boolean;
}

function openSource(file: string, cleanup: Cleanup): Source {
  if (file === "-") {
    if (isTerminal(STDIN))
      throw new UsageError("Cannot import from a terminal", "Give a file name, or pipe an archive to standard input");
    return { action: "Cannot import from standard input", label: "standard input", isNamed: false };
  }
  const action = `Cannot import ${quote(file)}`;
  const remedy = /^\w+:\/\//.test(file) ? 'Vessel does not download. Use "curl URL | vessel import - NAME"' : undefined;
  const fd = cleanup.closeLater(attempt(action, { ...FAILED, remedy }, () => open(file, O_RDONLY)));
  const { type } = descriptorStatus(fd);
  const label = basename(file);
  if (type === "directory") return { action, label, layout: realPath(file), isNamed: true };
  return { action, label, input: fd, isNamed: type === "file" && !/^\/(dev\/(stdin|fd\/)|proc\/)/.test(file) };
}

function nameTaken(action: string, name: string, holder: string): VesselError {
  return new VesselError(`${action}: the machine ${quote(name)} already exists, as ${quote(holder)}`, {
    code: "ROOT_EXISTS",
    remedy: `Give another name, or delete that one with "vessel machines remove ${name}"`,
  });
}

function requireFree(name: string, action: string, environment: Environment): void {
  const holder = holderOfName(name, environment);
  if (holder !== undefined) throw nameTaken(action, name, holder);
}

/** Other users are kept out, since a tree may hold set-id programs and devices from anywhere. */
function makeMachinesDirectory(environment: Environment): string {
  const directory = machinesDirectory(environment);
  makeDirectories(dirname(directory));
  makeDirectories(directory, 0o700);
  return realPath(directory) ?? directory;
}

function makeDraft(directory: string, worker: TreeWorker, cleanup: Cleanup): LockedDirectory {
  removeAbandoned(directory, DRAFT_PREFIX, worker.remover("remove"));
  const draft = makeRandomLockedDirectory(directory, DRAFT_PREFIX, 0o700, worker.remover("remove"), cleanup);
  // Otherwise each file would inherit the group or the ACL of the directory of machines.
  trySyscall("fchown", draft.fd, -1, ownIds().gid);
  trySyscall("fchmod", draft.fd, 0o700);
  trySyscall("fremovexattr", draft.fd, "system.posix_acl_default");
  return draft;
}

/** The worker, and with it tar and the decompressors, can write to the draft alone and has no network. */
function confinedTo(draft: string, { entry }: SetupPrivileges): Step[] {
  return [...entry, { op: "unshare", namespaces: ["mount", "network"] }, ...writableOnly(draft)];
}

/** Has the disk write while tar works, so that little is left to wait for at the end. The result waits for the rest. */
function writeBackMeanwhile(fd: number, loop: EventLoop): () => void {
  let cancel: () => void;
  const schedule = (): void => {
    cancel = loop.after(WRITEBACK_MILLISECONDS, () => {
      syscall("syncfs", fd);
      schedule();
    });
  };
  schedule();
  return () => {
    cancel();
    syscall("syncfs", fd);
  };
}

function publish(root: string, path: string, action: string, syncs: boolean): void {
  try {
    renameToNew(root, path);
  } catch (error) {
    throw isSystemError(error, "EEXIST") ? nameTaken(action, basename(path), path) : error;
  }
  if (syncs) closing(open(dirname(path), O_RDONLY | O_DIRECTORY), (fd) => trySyscall("fsync", fd));
}

/** What the steps of one import share. */
interface Job {
  readonly request: ImportRequest;
  readonly source: Source;
  readonly invocation: Invocation;
  readonly privileges: SetupPrivileges;
  readonly stop: StopRequests;
}

function unpackInWorker({ request, source, invocation, privileges, stop }: Job, draft: string): Unpacked {
  const { action, label, layout, input } = source;
  const { maps, isRootless } = privileges;
  const task: UnpackRequest = {
    ...{ action, label, layout, draft, isRootless },
    root: join(draft, TREE_NAME),
    ids: { uids: maps.uids, gids: maps.gids },
    ref: request.ref,
    platform: request.platform,
  };
  const steps = confinedTo(draft, privileges);
  return callWorker({ task: "unpack", request: task, steps, input, invocation, stop, failure: { ...FAILED, action } });
}

function makeMachine(job: Job, knownName: string | undefined, cleanup: Cleanup): ImportedMachine {
  const { request, source, invocation, privileges, stop } = job;
  const directory = makeMachinesDirectory(invocation.environment);
  const draft = makeDraft(directory, new TreeWorker(privileges, invocation, stop), cleanup);
  const finishWriting = request.syncs ? writeBackMeanwhile(draft.fd, stop.loop) : undefined;
  const { format, ref, losses } = unpackInWorker(job, join(directory, draft.name));
  finishWriting?.();

  const tree = new Tree(join(directory, draft.name, TREE_NAME));
  const release = readOsRelease(tree);
  const isRunnable = release !== undefined || tree.typeOf("/usr") !== undefined;
  const name = knownName ?? nameFrom([repositoryOf(ref), release?.get("ID")], source.label);
  const path = join(directory, name);
  stop.throwIfStopped();
  requireFree(name, source.action, invocation.environment);
  publish(tree.root, path, source.action, request.syncs);

  warnOfLosses(losses, privileges);
  if (!isRunnable) log.warning('The tree has no /usr and no /etc/os-release, without which "vessel spawn" refuses it');
  return { name, path, system: systemNameOf(release) ?? null, format, losses };
}

export async function importMachine(
  request: ImportRequest,
  invocation: Invocation,
  cleanup: Cleanup,
): Promise<ImportedMachine> {
  const { environment } = invocation;
  if (request.name !== undefined) checkTreeName(request.name);
  const source = openSource(request.file, cleanup);
  const knownName = request.name ?? (source.isNamed ? nameOfFile(absolutePath(request.file)) : undefined);
  if (knownName !== undefined) requireFree(knownName, source.action, environment);

  replaceUmask(UMASK);
  const stop = new StopRequests(new EventLoop(), source.action);
  stop.catchSignals();
  const job = { request, source, invocation, stop, privileges: await acquirePrivileges(environment, cleanup) };
  return attempt(source.action, FAILED, () => makeMachine(job, knownName, cleanup));
}
