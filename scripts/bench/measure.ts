// Times programs from their start to their end. They take turns, so that a busy moment costs all of them alike.
import { exitStatus, startChild, waitForChild } from "../../lib/sys/children.ts";
import { syscall } from "../../lib/sys/syscall.ts";
import { renewCopy } from "./builds.ts";
import { addToNextRow, time } from "./report.ts";

export const SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin";
const WARM_UP_ROUNDS = 2;
const UNCHANGED = -1;

export interface Contender {
  readonly argv: readonly string[];
  readonly variables?: Readonly<Record<string, string>>;
  /** The default is ours. */
  readonly uid?: number;
  /** Runs before each turn, outside its time. */
  readonly prepare?: () => void;
}

let builds: { readonly ours: string; readonly other: string } | undefined;

function takeIds(id: number): void {
  syscall("setresgid", id, id, UNCHANGED);
  syscall("setresuid", id, id, UNCHANGED);
}

/** This thread changes its ids for the while: setpriv(1) would add its own start to every time. */
function asUser<T>(uid: number | undefined, work: () => T): T {
  if (uid === undefined) return work();
  takeIds(uid);
  try {
    return work();
  } finally {
    takeIds(0);
  }
}

function startOurs({ argv, variables }: Contender): number {
  const program = Bun.which(argv[0] ?? "", { PATH: SYSTEM_PATH });
  if (!program) throw new Error(`Cannot run the benchmark: it needs the program ${argv[0]}`);
  const assignments = Object.entries({ PATH: SYSTEM_PATH, ...variables }).map(([name, value]) => `${name}=${value}`);
  return startChild(program, argv, [], assignments);
}

/** Returns the pid. */
export function start(contender: Contender): number {
  return asUser(contender.uid, () => startOurs(contender));
}

function millisecondsOf(contender: Contender): number {
  contender.prepare?.();
  return asUser(contender.uid, () => {
    const began = performance.now();
    const status = exitStatus(waitForChild(startOurs(contender)));
    if (status !== 0) throw new Error(`Cannot time ${contender.argv.join(" ")}: it ended with status ${status}`);
    return performance.now() - began;
  });
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}

/** The median of each, in milliseconds. */
function takeTurns(contenders: readonly Contender[], rounds: number): number[] {
  for (const program of new Set(contenders.map(({ argv }) => argv[0] ?? ""))) renewCopy(program);
  const times = contenders.map((): number[] => []);
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    // What ran just before matters, so every other round goes backwards.
    const order = [...contenders.entries()];
    for (const [index, contender] of round % 2 === 0 ? order : order.reverse()) {
      const milliseconds = millisecondsOf(contender);
      if (round >= 0) times[index]?.push(milliseconds);
    }
  }
  return times.map(median);
}

/** From now on, whatever starts `ours` is also timed with `other` in its place. */
export function compareBuilds(ours: string, other: string): void {
  builds = { ours, other };
}

function compareWithOtherBuild(contender: Contender, rounds: number): string[] {
  if (!builds || contender.argv[0] !== builds.ours) return [];
  const twin = { ...contender, argv: [builds.other, ...contender.argv.slice(1)] };
  try {
    const [ours = 0, theirs = 0] = takeTurns([contender, twin], rounds);
    return [`${(ours / theirs).toFixed(2)} of the other build's ${time(theirs)}`];
  } catch {
    return ["the other build cannot do this"];
  }
}

/** Gives the median of each, in milliseconds. */
export function race(first: Contender, second: Contender, rounds: number): [number, number] {
  const [firstTime = 0, secondTime = 0] = takeTurns([first, second], rounds);
  addToNextRow([first, second].flatMap((contender) => compareWithOtherBuild(contender, rounds)));
  return [firstTime, secondTime];
}
