// Where a game is now, which may be in a further container inside the one that Vessel made.
import type { Namespace } from "../plan/steps.ts";
import { O_RDONLY, open } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { readLink, readTextIfPresent } from "../sys/files.ts";
import { credentialsOf, isStillRunning } from "../sys/processes.ts";
import { type Environment, parseEnvironment } from "../sys/self.ts";
import type { Container } from "./find.ts";
import { type GameProcess, pathToGame } from "./process-tree.ts";

/** Each namespace with its file in /proc/PID/ns. The user namespace is last, as joining it ends our say over the rest. */
export const NAMESPACE_FILES: readonly (readonly [Namespace, string])[] = [
  ["mount", "mnt"],
  ["pid", "pid"],
  ["network", "net"],
  ["ipc", "ipc"],
  ["uts", "uts"],
  ["cgroup", "cgroup"],
  ["user", "user"],
];

interface OpenNamespace {
  readonly namespace: Namespace;
  readonly fd: number;
}

export interface ProcessContext {
  /** Those that are not the holder's, in the order to join them. */
  readonly namespaces: readonly OpenNamespace[];
  readonly capabilities: bigint;
  readonly environment: Environment;
  readonly directory: string;
}

function innerNamespaces(pid: number, holder: number): OpenNamespace[] {
  const differs = (file: string): boolean =>
    readLink(`/proc/${pid}/ns/${file}`) !== readLink(`/proc/${holder}/ns/${file}`);
  return NAMESPACE_FILES.filter(([, file]) => differs(file)).map(([namespace, file]) => ({
    namespace,
    fd: open(`/proc/${pid}/ns/${file}`, O_RDONLY),
  }));
}

/** A program that sets its title writes over its variables. */
function intactEnvironment({ pid, isHelper }: GameProcess): Environment | undefined {
  const items = isHelper ? [] : (readTextIfPresent(`/proc/${pid}/environ`) ?? "").split("\0").slice(0, -1);
  return items.length > 0 && items.every((item) => item.includes("=")) ? parseEnvironment(items) : undefined;
}

/** Gives `undefined` for a machine. A process that has ended or is closed to us gives way to its parent. */
export function processContextOf({ record, holder, owner }: Container): ProcessContext | undefined {
  const upwards = record.kind === "game" ? pathToGame(holder).reverse() : [];

  for (const [index, game] of upwards.entries()) {
    const credentials = credentialsOf(game.pid);
    const directory = readLink(`/proc/${game.pid}/cwd`);
    if (directory === undefined || !credentials?.uids.every((uid) => uid === owner.uid)) continue;
    const namespaces = orUndefined(() => innerNamespaces(game.pid, holder.pid));
    const environment = upwards.slice(index).map(intactEnvironment).find(Boolean) ?? record.environment;
    // Last of all, as it vouches that the pid meant the same process throughout.
    if (!namespaces || !isStillRunning(game)) continue;
    return { namespaces, capabilities: credentials.capabilities, environment, directory };
  }
  return undefined;
}
