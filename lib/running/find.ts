// Finds the processes that hold a record. Who owns a container, and where it is, comes from the kernel alone.
import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { didYouMean } from "../cli/suggest.ts";
import { decode } from "../sys/bytes.ts";
import { closing, descriptorPath, O_PATH, open, STDOUT } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { listIfPresent, MEBIBYTE, readFile, readLink } from "../sys/files.ts";
import {
  type Credentials,
  credentialsOf,
  descendantsOf,
  isStillRunning,
  listProcesses,
  type ProcessFacts,
  processFacts,
} from "../sys/processes.ts";
import { ownIds } from "../sys/self.ts";
import { descriptorStatus } from "../sys/status.ts";
import { RECORD_FILE_NAME, type RunningRecord } from "./record.ts";
import { parseRecord } from "./stored.ts";

const RECORD_LINK = `/memfd:${RECORD_FILE_NAME} (deleted)`;
/** Arguments and variables together cannot exceed 6 MiB. */
const LARGEST_RECORD = 16 * MEBIBYTE;
/** What Steam gives a game that is not from its shop. */
const NO_APP_ID = "0";

export interface ContainerOwner {
  readonly uid: number;
  readonly gid: number;
  readonly groups: readonly number[];
}

export interface Container {
  readonly record: RunningRecord;
  readonly holder: ProcessFacts;
  /** A process in the container's namespaces: a machine's first, or else the holder. */
  readonly member: ProcessFacts;
  readonly owner: ContainerOwner;
}

/** The holder can swap its descriptors at any time, so the file is pinned before it is judged or opened. */
function readRecord(link: string): { record: RunningRecord; author: number } | undefined {
  return closing(open(link, O_PATH), (pinned) => {
    const { type, uid } = descriptorStatus(pinned);
    if (type !== "file" || readLink(descriptorPath(pinned)) !== RECORD_LINK) return undefined;
    const record = parseRecord(decode(readFile(descriptorPath(pinned), LARGEST_RECORD)));
    return record && { record, author: uid };
  });
}

/** A set-id program may have inherited the record, and must not lend its privileges to the author. */
function ownerOf(credentials: Credentials | undefined, author: number): ContainerOwner | undefined {
  const gid = credentials?.gids[0];
  if (!credentials || gid === undefined || credentials.uids.some((uid) => uid !== author)) return undefined;
  return { uid: author, gid, groups: credentials.groups };
}

function memberOf({ leader }: RunningRecord, holder: ProcessFacts, descriptors: string[]): ProcessFacts | undefined {
  // A supervisor closes its output once the container is complete. Until then there is nothing to enter.
  if (leader === undefined) return descriptors.includes(String(STDOUT)) ? undefined : holder;
  const facts = processFacts(leader);
  return facts?.parent === holder.pid ? facts : undefined;
}

export function holdsRecord({ pid }: ProcessFacts): boolean {
  return listIfPresent(`/proc/${pid}/fd`).some(({ name }) => readLink(`/proc/${pid}/fd/${name}`) === RECORD_LINK);
}

function containerHeldBy(holder: ProcessFacts): Container | undefined {
  const directory = `/proc/${holder.pid}/fd`;
  const descriptors = listIfPresent(directory).map(({ name }) => name);
  const fd = descriptors.find((name) => readLink(`${directory}/${name}`) === RECORD_LINK);
  const found = fd === undefined ? undefined : orUndefined(() => readRecord(`${directory}/${fd}`));
  if (!found) return undefined;
  const owner = ownerOf(credentialsOf(holder.pid), found.author);
  const member = memberOf(found.record, holder, descriptors);
  return owner && member && isStillRunning(holder) ? { record: found.record, holder, member, owner } : undefined;
}

/** Our own, or for root everybody's, oldest first. What a machine runs inside itself is its own affair. */
export function findContainers(): Container[] {
  const pidNamespace = readLink("/proc/self/ns/pid");
  const peers = listProcesses().filter(({ pid }) => readLink(`/proc/${pid}/ns/pid`) === pidNamespace);
  return peers
    .flatMap((holder) => containerHeldBy(holder) ?? [])
    .sort((a, b) => a.holder.startTicks - b.holder.startTicks);
}

/** A game that starts Vessel again is still one game. */
function outermost(containers: readonly Container[]): Container[] {
  if (containers.length < 2) return [...containers];
  const inner = new Set(containers.flatMap(({ holder }) => descendantsOf(holder).map(({ pid }) => pid)));
  return containers.filter(({ holder }) => !inner.has(holder.pid));
}

/** One container for each game. One that has another app id is a game of its own, started by a launcher. */
export function distinctContainers(containers: readonly Container[]): Container[] {
  const games = containers.filter(({ record }) => record.kind === "game");
  const innerOf = (outer: Container): Container[] => {
    const pids = new Set(descendantsOf(outer.holder).map(({ pid }) => pid));
    const sameIds = [undefined, NO_APP_ID, outer.record.appId];
    return games.filter(({ holder, record }) => pids.has(holder.pid) && sameIds.includes(record.appId));
  };
  const inner = new Set(games.length > 1 ? games.flatMap(innerOf) : []);
  return containers.filter((container) => !inner.has(container));
}

function recordedNames({ record }: Container): (string | undefined)[] {
  return [record.name, record.appId];
}

/** By name or app id, where our own go before other users', or by the holder's pid. */
export function matchContainers(
  containers: readonly Container[],
  wanted: string,
  namesOf = recordedNames,
): Container[] {
  const named = containers.filter((container) => namesOf(container).includes(wanted));
  const ours = named.filter(({ owner }) => owner.uid === ownIds().uid);
  if (ours.length > 0) return outermost(ours);
  // A pid goes first here, so that another user cannot catch it with a name made of digits.
  const byPid = containers.filter(({ holder }) => String(holder.pid) === wanted);
  return byPid.length > 0 ? byPid : outermost(named);
}

export function selectContainer(containers: readonly Container[], wanted: string, namesOf = recordedNames): Container {
  const matches = matchContainers(containers, wanted, namesOf);
  const [container] = matches;
  if (container && matches.length === 1) return container;
  if (container) {
    throw new VesselError(`Cannot tell which container ${quote(wanted)} is: ${matches.length} are running`, {
      code: "CONTAINER_AMBIGUOUS",
      remedy: `Give one of these pids instead: ${matches.map(({ holder }) => holder.pid).join(", ")}`,
    });
  }
  const names = containers.flatMap((each) => namesOf(each)[0] ?? []);
  throw new VesselError(`Cannot find ${quote(wanted)}: no running container has that name, app id or pid`, {
    code: "CONTAINER_NOT_FOUND",
    remedy: didYouMean(wanted, names) ?? '"vessel ps" lists what is running',
  });
}
