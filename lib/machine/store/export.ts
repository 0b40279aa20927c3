// `vessel machines export`: writes a tree as a tarball, with the owners that the machine sees.

import type { Invocation } from "../../cli/command.ts";
import { attempt, UsageError, VesselError } from "../../cli/errors.ts";
import { Progress } from "../../cli/progress.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { makeRandomLockedDirectory, removeAbandoned } from "../../lifetime/locked-directories.ts";
import { StopRequests } from "../../lifetime/stop-requests.ts";
import { here } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { O_APPEND, O_CREAT, O_EXCL, O_WRONLY, open, STDOUT } from "../../sys/descriptors.ts";
import { diskUsageOf } from "../../sys/disk-usage.ts";
import { isSystemError } from "../../sys/errno.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { absolutePath, realPath, rename, renameToNew } from "../../sys/files.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { removeEntry } from "../../sys/remove-tree.ts";
import { linkStatusOf, statusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { isTerminal } from "../../sys/terminal.ts";
import { acquirePrivileges, type SetupPrivileges } from "../users/setup-privileges.ts";
import { type Compression, compressionOfName } from "./archive/compression.ts";
import { createArchive } from "./archive/create.ts";
import { usingArchive } from "./archive/problem.ts";
import { findStoredTree, holdTree, refuseMounts } from "./stored.ts";

const FAILED = { code: "EXPORT_FAILED" } as const;
const DRAFT_PREFIX = ".#vessel-export.";
/** A tree has secrets, such as /etc/shadow. */
const FILE_MODE = 0o600;

export interface ExportRequest {
  readonly name: string;
  /** "-" is standard output. */
  readonly file: string;
  /** The default follows the name of the file. */
  readonly compression: Compression | "none" | undefined;
  readonly replaces: boolean;
}

interface Output {
  readonly fd: number;
  /** Called when all has been written. */
  readonly finish?: () => void;
}

function fileExists(action: string, path: string): VesselError {
  const remedy = "Choose another file, or replace it with --force";
  return new VesselError(`${action}: ${quote(path)} already exists`, { code: "OUTPUT_EXISTS", remedy });
}

/** The file gets its name when it is whole. */
function openDraft(path: string, replaces: boolean, action: string, cleanup: Cleanup): Output {
  const directory = dirname(path);
  removeAbandoned(directory, DRAFT_PREFIX, removeEntry);
  const { name } = makeRandomLockedDirectory(directory, DRAFT_PREFIX, 0o700, removeEntry, cleanup);
  const draft = join(directory, name, "archive");
  const fd = cleanup.closeLater(open(draft, O_WRONLY | O_CREAT | O_EXCL, FILE_MODE));
  const finish = (): void => {
    syscall("fsync", fd);
    try {
      (replaces ? rename : renameToNew)(draft, path);
    } catch (error) {
      throw isSystemError(error, "EEXIST") ? fileExists(action, path) : error;
    }
  };
  return { fd, finish };
}

function openOutput({ file, replaces }: ExportRequest, root: string, action: string, cleanup: Cleanup): Output {
  if (file === "-") return { fd: STDOUT };
  const type = statusOf(file)?.type;
  const isStream = type === "fifo" || type === "character" || /^\/dev\/(stdout|fd\/\d+)$/.test(file);
  if (isStream) return { fd: cleanup.closeLater(open(file, O_WRONLY | O_APPEND)) };
  if ((type !== undefined && type !== "file") || file.endsWith("/"))
    throw new VesselError(`${action}: ${quote(file)} is not a regular file`, FAILED);
  if (!replaces && linkStatusOf(file)) throw fileExists(action, file);
  const path = realPath(file) ?? join(realPath(dirname(file)) ?? absolutePath(dirname(file)), basename(file));
  if (isWithin(path, root)) throw new VesselError(`${action}: ${quote(file)} is inside its tree`, FAILED);
  return openDraft(path, replaces, action, cleanup);
}

/** The tree is entered first, since the way to it may be open only to the ids that we start with. */
function readOnlyIn(root: string, { entry }: SetupPrivileges): Step[] {
  return [
    { op: "chdir", directories: [root] },
    ...entry,
    { op: "unshare", namespaces: ["mount", "network"] },
    { op: "attributes", target: here("/"), recursive: true, propagation: "private", set: ["ro"] },
  ];
}

export async function exportMachine(request: ExportRequest, invocation: Invocation, cleanup: Cleanup): Promise<void> {
  const { environment } = invocation;
  const { name, file } = request;
  const action = `Cannot export the machine ${quote(name)}`;
  const tree = attempt(action, FAILED, () => findStoredTree(name, action, environment));
  if (file === "-" && isTerminal(STDOUT))
    throw new UsageError(
      `${action} to a terminal`,
      `Give a file name, as in "vessel machines export ${name} ${name}.tar.xz"`,
    );
  const privileges = await acquirePrivileges(environment, cleanup, tree.root);
  holdTree(tree, "shared", action, cleanup);
  refuseMounts(tree.root, action, true);

  usingArchive(action, "EXPORT_FAILED", () => {
    // Until signals are caught they end us, even while a FIFO keeps us waiting.
    const output = openOutput(request, tree.root, action, cleanup);
    const stop = new StopRequests(new EventLoop(), action);
    stop.catchSignals();
    const compression = request.compression === "none" ? undefined : (request.compression ?? compressionOfName(file));
    const progress = new Progress(`Exporting ${name}`, diskUsageOf(tree.root));
    try {
      const steps = readOnlyIn(tree.root, privileges);
      const onProgress = (total: number): void => progress.update(total);
      createArchive({ steps, output: output.fd, compression, environment, stop, onProgress });
    } finally {
      progress.finish();
    }
    output.finish?.();
  });
}
