// The processes of a game's container, and which of them only stand between it and the game.
import { readLink, readTextIfPresent } from "../sys/files.ts";
import { descendantsOf, type ProcessFacts } from "../sys/processes.ts";
import { holdsRecord } from "./find.ts";
import { isInterpreted, programName, SUPERVISOR, withoutInterpreter, withoutWrappers } from "./game-command.ts";

const HELPER_LINK = "/memfd:vessel (deleted)";

export interface GameProcess extends ProcessFacts {
  readonly argv: readonly string[];
  readonly isHelper: boolean;
  readonly mountNamespace: string | undefined;
  /** Oldest first. */
  readonly children: GameProcess[];
}

function inspect(facts: ProcessFacts): GameProcess {
  return {
    ...facts,
    argv: (readTextIfPresent(`/proc/${facts.pid}/cmdline`) ?? "").split("\0").slice(0, -1),
    isHelper: readLink(`/proc/${facts.pid}/exe`) === HELPER_LINK,
    mountNamespace: readLink(`/proc/${facts.pid}/ns/mnt`),
    children: [],
  };
}

function isElsewhere(inner: GameProcess, outer: GameProcess): boolean {
  return inner.mountNamespace !== undefined && inner.mountNamespace !== outer.mountNamespace;
}

/** Such as the copier of the log, which a supervisor started before it entered the container. */
function servesFromOutside(child: GameProcess, parent: GameProcess): boolean {
  return parent.isHelper && child.isHelper && isElsewhere(child, parent) && !holdsRecord(child);
}

export function processTree(top: ProcessFacts): GameProcess {
  const root = inspect(top);
  const known = new Map([[root.pid, root]]);
  // "vessel stop" may have been typed inside the very container.
  for (const facts of descendantsOf(top).filter(({ pid }) => pid !== process.pid)) {
    const parent = known.get(facts.parent);
    const child = inspect(facts);
    if (!parent || servesFromOutside(child, parent)) continue;
    parent.children.push(child);
    known.set(child.pid, child);
  }
  for (const { children } of known.values()) children.sort((a, b) => a.startTicks - b.startTicks);
  return root;
}

/** Parents come before their children. */
export function processesBelow({ children }: GameProcess): GameProcess[] {
  const found = [...children];
  for (const each of found) found.push(...each.children);
  return found;
}

/** The last words of `command`, if they are what the process runs. */
function tailRunBy({ argv }: GameProcess, command: readonly string[]): readonly string[] | undefined {
  return [argv, withoutInterpreter(argv)].find((words) => {
    const start = command.length - words.length;
    return words.length > 0 && start > 0 && words.every((word, index) => word === command[start + index]);
  });
}

function isSupervisor({ isHelper, argv }: GameProcess): boolean {
  return isHelper || SUPERVISOR.test(programName(argv));
}

/** Whether `outer` is there to run `inner`: it was given its command line, or has put it in a container. */
function wraps(outer: GameProcess, inner: GameProcess): boolean {
  if (tailRunBy(inner, withoutInterpreter(outer.argv))) return true;
  // A game may keep a part of itself, such as a web view, in a sandbox.
  return isElsewhere(inner, outer) && (isInterpreted(outer.argv) || isSupervisor(outer) || isSupervisor(inner));
}

/** The child through which a wrapper runs its command. Names count last, for a command that has replaced itself. */
function wrappedChild(outer: GameProcess): GameProcess | undefined {
  const leadsToCommand = (child: GameProcess): boolean =>
    [child, ...processesBelow(child)].some((inner) => wraps(outer, inner));
  const isKnown = isSupervisor(outer) || programName(outer.argv) === "timeout" || outer.argv[1] === "SteamLaunch";
  return outer.children.find(leadsToCommand) ?? (isKnown ? outer.children[0] : undefined);
}

export function isWrapper(candidate: GameProcess): boolean {
  return candidate.isHelper || wrappedChild(candidate) !== undefined;
}

/** The way from the holder down to the game. A start script runs the game last, after whatever it needs. */
export function pathToGame(holder: ProcessFacts): GameProcess[] {
  const path = [processTree(holder)];
  for (const outer of path) {
    const next = wrappedChild(outer) ?? (isInterpreted(outer.argv) ? outer.children.at(-1) : undefined);
    if (next) path.push(next);
  }
  return path.slice(1);
}

/** The game's own part of the container's command. What runs shows up the wrappers that have no known name. */
export function gameCommand(holder: ProcessFacts, command: readonly string[]): readonly string[] {
  const shorten = (words: readonly string[], each: GameProcess): readonly string[] =>
    withoutWrappers(tailRunBy(each, words) ?? words);
  return pathToGame(holder).reduce(shorten, withoutWrappers(command));
}
