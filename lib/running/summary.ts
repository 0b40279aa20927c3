import { startTime } from "../sys/processes.ts";
import type { Container } from "./find.ts";

/** What is shown of a running container. Its variables are not, as they may hold secrets. */
export interface ContainerSummary {
  readonly name: string;
  readonly kind: "game" | "machine";
  readonly appId: string | null;
  /** The process that was started, and that waits for the container. */
  readonly pid: number;
  /** A machine's first process. */
  readonly leader: number | null;
  readonly uid: number;
  /** As in ISO 8601. */
  readonly started: string;
  readonly command: readonly string[];
  /** The private home, or the machine's tree or image. */
  readonly storage: string | null;
}

export function summaryOf({ record, holder, owner }: Container): ContainerSummary {
  return {
    name: record.name,
    kind: record.kind,
    appId: record.appId ?? null,
    pid: holder.pid,
    leader: record.leader ?? null,
    uid: owner.uid,
    started: new Date(startTime(holder) * 1000).toISOString(),
    command: record.command,
    storage: record.storage ?? null,
  };
}
