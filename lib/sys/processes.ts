// Other processes, as /proc shows them. A pid alone may come to mean another process; with its start it cannot.
import { close } from "./descriptors.ts";
import { listIfPresent, readTextIfPresent } from "./files.ts";
import { trySyscall } from "./syscall.ts";

export interface ProcessFacts {
  readonly pid: number;
  readonly parent: number;
  readonly name: string;
  /** In clock ticks since boot. */
  readonly startTicks: number;
}

export interface Credentials {
  /** Real, effective, saved and file-system id. */
  readonly uids: readonly number[];
  readonly gids: readonly number[];
  readonly groups: readonly number[];
  /** The permitted set, one bit for each. */
  readonly capabilities: bigint;
}

/** USER_HZ, which is the same on every architecture that Linux still has. */
const TICKS_PER_SECOND = 100;
/** The fields of /proc/PID/stat, counted from the one after the name. */
const STAT = { state: 0, parent: 1, threads: 17, start: 19 } as const;

/** Gives `undefined` for a process that has ended, even if it is not yet reaped. */
export function processFacts(pid: number): ProcessFacts | undefined {
  const line = readTextIfPresent(`/proc/${pid}/stat`);
  if (!line) return undefined;
  const nameEnd = line.lastIndexOf(")");
  const fields = line.slice(nameEnd + 2).split(" ");
  // The first thread shows as a zombie while the others still run.
  if (fields[STAT.state] === "Z" && fields[STAT.threads] === "1") return undefined;
  const name = line.slice(line.indexOf("(") + 1, nameEnd);
  return { pid, name, parent: Number(fields[STAT.parent]), startTicks: Number(fields[STAT.start]) };
}

export function listProcesses(): ProcessFacts[] {
  const pids = listIfPresent("/proc").filter(({ name }) => /^\d+$/.test(name));
  return pids.flatMap(({ name }) => processFacts(Number(name)) ?? []);
}

export function isStillRunning({ pid, startTicks }: ProcessFacts): boolean {
  return processFacts(pid)?.startTicks === startTicks;
}

/** A pidfd of this very process, or `undefined` if it has ended. */
export function pinProcess(facts: ProcessFacts): number | undefined {
  const fd = trySyscall("pidfd_open", facts.pid, 0);
  if (fd < 0) return undefined;
  if (isStillRunning(facts)) return fd;
  close(fd);
  return undefined;
}

export function descendantsOf(ancestor: ProcessFacts): ProcessFacts[] {
  const children = new Map<number, ProcessFacts[]>();
  for (const facts of listProcesses()) {
    if (!children.get(facts.parent)?.push(facts)) children.set(facts.parent, [facts]);
  }
  const family = isStillRunning(ancestor) ? [ancestor] : [];
  for (const parent of family) {
    // The list was not made in an instant: a child older than its parent had another one of that pid.
    for (const child of children.get(parent.pid) ?? []) if (child.startTicks >= parent.startTicks) family.push(child);
    children.delete(parent.pid);
  }
  return family.slice(1);
}

export function credentialsOf(pid: number): Credentials | undefined {
  const lines = readTextIfPresent(`/proc/${pid}/status`)?.split("\n");
  if (!lines) return undefined;
  const numbers = (label: string): number[] =>
    (lines.find((line) => line.startsWith(`${label}:`))?.match(/\d+/g) ?? []).map((digits) => Number(digits));
  const permitted = lines.find((line) => line.startsWith("CapPrm:"))?.split("\t")[1] ?? "0";
  return {
    uids: numbers("Uid"),
    gids: numbers("Gid"),
    groups: numbers("Groups"),
    capabilities: BigInt(`0x${permitted}`),
  };
}

/** In seconds since 1970. */
export function startTime({ startTicks }: ProcessFacts): number {
  const uptime = Number.parseFloat(readTextIfPresent("/proc/uptime") ?? "0");
  return Date.now() / 1000 - uptime + startTicks / TICKS_PER_SECOND;
}
