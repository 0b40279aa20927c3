// How `ps`, `enter` and `stop` learn of a container without a daemon or a file: the process that waits for
// it keeps a sealed memory file open, which /proc shows. It vanishes with that process, so it cannot go stale.
import type { Step } from "../plan/steps.ts";
import { asBuffer } from "../sys/bytes.ts";
import { sealedMemoryFile } from "../sys/descriptors.ts";
import type { Environment } from "../sys/self.ts";

export const RECORD_FILE_NAME = "vessel-record";
export const RECORD_FORMAT = 1;

/** The steps that `enter` repeats, so that its command may do no more than the container's own. */
const RESTRICTING_OPS: readonly Step["op"][] = [
  "ids",
  "drop-bounding",
  "capabilities",
  "ambient",
  "no-new-privileges",
  "seccomp",
  "personality",
  "limit",
  "affinity",
  "umask",
];

export interface RunningRecord {
  readonly kind: "game" | "machine";
  readonly name: string;
  readonly appId?: string | undefined;
  readonly command: readonly string[];
  /** The command's variables and working directory, as they are inside. */
  readonly environment: Environment;
  readonly directory: string;
  /** The steps that lead to the command, in order. Only those that restrict a process are kept. */
  readonly steps: readonly Step[];
  /** The pid of the container's first process, a child of the holder. Without it the holder is inside itself. */
  readonly leader?: number | undefined;
  /** The private home, or the machine's tree or image, as a path of the host. */
  readonly storage?: string | undefined;
}

function storedValue(value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  return value instanceof Uint8Array ? asBuffer(value).toString("base64") : value;
}

function storedStep({ failure: _, ...action }: Step): unknown {
  const fields = action.op === "limit" ? { op: action.op, resource: action.resource, ...action.limit } : action;
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, storedValue(value)]));
}

/** Returns a descriptor. The container is listed for as long as the calling process keeps it open. */
export function publishRecord({ environment, steps, ...facts }: RunningRecord): number {
  const stored = {
    format: RECORD_FORMAT,
    ...facts,
    environment: [...environment],
    steps: steps.filter(({ op }) => RESTRICTING_OPS.includes(op)).map(storedStep),
  };
  return sealedMemoryFile(RECORD_FILE_NAME, JSON.stringify(stored));
}
