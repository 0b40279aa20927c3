// Gives each process of a game one SIGTERM. To many programs a second one means "do not save".
//
// Nothing tells whether a process will pass the signal on. But a signal that is sent twice to a stopped process
// arrives once. So all are stopped, and they go on from the top down, each after its parent has had its turn.
// Wrappers stay stopped until all below them has ended, since their end, or their cleaning up, would cut a save short.
import { descendantsOf, isStillRunning, type ProcessFacts } from "../sys/processes.ts";
import { SIGNAL } from "../sys/signals.ts";
import { isInterpreted } from "./game-command.ts";
import { type GameProcess, isWrapper, processesBelow, processTree } from "./process-tree.ts";
import { hasReacted, isStopped, isWaitingForChild, reactionToTerm } from "./signal-state.ts";

const POLL_SECONDS = 0.02;
/** The least and the most time that a process gets to pass the signal on. */
const FORWARDING_SECONDS = { least: 0.1, most: 1 } as const;
const STOPPING_SECONDS = 1;
const STOPPING_ROUNDS = 10;
/** A wrapper that outlives its command by this long is not about to end by itself. */
const LINGERING_SECONDS = 1;

export interface ProcessControl {
  signal(processes: readonly ProcessFacts[], signals: readonly number[]): void;
  /** Sleeps. Returns false if there is no reason or no time to go on. */
  pause(seconds: number): boolean;
}

interface Held {
  readonly parent: GameProcess;
  /** It stays stopped for as long as one of these runs. */
  readonly awaited: readonly GameProcess[];
  /** A wrapper is left to end by itself, so that the game's exit status gets through. */
  readonly isWrapper: boolean;
}

const identityOf = ({ pid, startTicks }: ProcessFacts): string => `${pid}@${startTicks}`;
/** A helper without children may be copying the game's output. */
const isInvolved = ({ isHelper, children }: GameProcess): boolean => !isHelper || children.length > 0;

export class Terminator {
  readonly #control: ProcessControl;
  readonly #stopped = new Map<string, GameProcess>();
  readonly #seen = new Set<string>();
  readonly #held = new Set<Held>();
  /** The wrappers that run again, and since when. */
  readonly #released = new Map<GameProcess, number>();

  constructor(control: ProcessControl) {
    this.#control = control;
  }

  /** Returns when all have had their signal, or when `pause` says so. */
  run(holder: ProcessFacts): void {
    try {
      this.#ask(() => processesBelow(processTree(holder)));
      while (this.#held.size + this.#released.size > 0 && this.#control.pause(POLL_SECONDS)) {
        this.#releaseFinished();
        this.#askLingering();
      }
    } finally {
      this.#resume([...this.#stopped.values()]);
    }
  }

  #resume(processes: readonly GameProcess[]): void {
    this.#control.signal(processes, [SIGNAL.CONT]);
    for (const each of processes) this.#stopped.delete(identityOf(each));
  }

  #waitUntil(isDone: () => boolean, seconds: number): void {
    const deadline = performance.now() + seconds * 1000;
    while (!isDone() && performance.now() < deadline) if (!this.#control.pause(POLL_SECONDS)) return;
  }

  /** A process may fork before it stops, hence the rounds. Returns the last listing, and who was waiting for a child. */
  #stopAll(list: () => GameProcess[]): { involved: GameProcess[]; waiting: Set<string> } {
    const waiting = new Set<string>();
    for (let round = 1; ; round++) {
      const involved = list().filter(isInvolved);
      const running = involved.filter((each) => !this.#stopped.has(identityOf(each)));
      for (const each of running) {
        if (isInterpreted(each.argv) || isWaitingForChild(each)) waiting.add(identityOf(each));
        this.#stopped.set(identityOf(each), each);
      }
      this.#control.signal(running, [SIGNAL.STOP]);
      this.#waitUntil(() => running.every(isStopped), STOPPING_SECONDS);
      if (running.length === 0 || round === STOPPING_ROUNDS) return { involved, waiting };
    }
  }

  #ask(list: () => GameProcess[], lingering?: ProcessFacts): void {
    const { involved, waiting } = this.#stopAll(list);
    for (const each of involved) this.#seen.add(identityOf(each));
    const wrappers = new Set(involved.filter((each) => each.pid !== lingering?.pid && isWrapper(each)));
    const handlers = new Set(involved.filter((each) => !wrappers.has(each) && reactionToTerm(each) === "handles"));
    const asked = new Set<GameProcess>();
    for (const parent of involved) {
      const below = processesBelow(parent).filter(isInvolved);
      // A start script would die at once, and might take along a game that is saving.
      const isStarter = waiting.has(identityOf(parent)) && !handlers.has(parent);
      const saving = isStarter ? below.filter((each) => handlers.has(each)) : [];
      if (wrappers.has(parent)) this.#held.add({ parent, awaited: below, isWrapper: true });
      else if (saving.length > 0) this.#held.add({ parent, awaited: saving, isWrapper: false });
      else asked.add(parent);
    }
    this.#control.signal([...asked], [SIGNAL.TERM]);
    this.#resumeFromTheTop(handlers);
    this.#resume([...asked].filter((each) => !handlers.has(each)));
  }

  #resumeFromTheTop(handlers: ReadonlySet<GameProcess>): void {
    for (let left = [...handlers]; left.length > 0; ) {
      const lower = new Set(left.flatMap(processesBelow));
      const topmost = left.filter((each) => !lower.has(each));
      left = left.filter((each) => lower.has(each));
      this.#resume(topmost);
      if (left.length === 0 || !this.#control.pause(FORWARDING_SECONDS.least)) continue;
      const parents = topmost.filter(({ children }) => children.length > 0);
      this.#waitUntil(() => parents.every((each) => this.#hasHadItsTurn(each)), FORWARDING_SECONDS.most);
    }
  }

  /** A script may start a program to pass the signal on. */
  #hasHadItsTurn(parent: GameProcess): boolean {
    return hasReacted(parent) && descendantsOf(parent).every((each) => this.#seen.has(identityOf(each)));
  }

  #releaseFinished(): void {
    for (const held of this.#held) {
      const { parent, awaited } = held;
      if (awaited.some(isStillRunning)) continue;
      // What the game has started since, to finish its save, is awaited too.
      if (held.isWrapper && processesBelow(processTree(parent)).some(isInvolved)) continue;
      this.#held.delete(held);
      if (held.isWrapper) this.#released.set(parent, performance.now());
      else this.#control.signal([parent], [SIGNAL.TERM]);
      this.#resume([parent]);
    }
  }

  /** Such as a launcher that waits for more clients, or a script that starts the game again. */
  #askLingering(): void {
    for (const [wrapper, since] of this.#released) {
      if (performance.now() - since < LINGERING_SECONDS * 1000) continue;
      this.#released.delete(wrapper);
      if (!isStillRunning(wrapper)) continue;
      const listUnasked = (): GameProcess[] => {
        const tree = processTree(wrapper);
        return [tree, ...processesBelow(tree).filter((each) => !this.#seen.has(identityOf(each)))];
      };
      this.#ask(listUnasked, wrapper);
    }
  }
}
