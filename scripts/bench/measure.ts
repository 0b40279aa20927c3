// Times programs from their start to their end. They take turns, so that a busy moment costs all of them alike.
import { exitStatus, startChild, waitForChild } from "../../lib/sys/children.ts";
import { syscall } from "../../lib/sys/syscall.ts";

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

/** Gives the median of each, in milliseconds. */
export function race(first: Contender, second: Contender, rounds: number): [number, number] {
  const turns = Array.from({ length: WARM_UP_ROUNDS + rounds }, () => ({
    first: millisecondsOf(first),
    second: millisecondsOf(second),
  })).slice(WARM_UP_ROUNDS);
  return [median(turns.map(({ first }) => first)), median(turns.map(({ second }) => second))];
}
