import { startTime } from "../sys/processes.ts";
import type { Container } from "./find.ts";
import { programName } from "./game-command.ts";
import { gameCommand } from "./process-tree.ts";

/** What is shown of a running container. Its variables are not, as they may hold secrets. */
export interface ContainerSummary {
  readonly name: string;
  /** A game's title in Steam. */
  readonly title: string | null;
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
  /** The end of `command`, without the wrappers before a game. */
  readonly program: readonly string[];
  /** The private home, or the machine's tree or image. */
  readonly storage: string | null;
}

export function summaryOf({ record, holder, owner }: Container, title?: string): ContainerSummary {
  const program = record.kind === "game" ? gameCommand(holder, record.command) : record.command;
  const isUnnamed = record.kind === "game" && record.name === programName(record.command);
  return {
    name: isUnnamed ? programName(program) : record.name,
    title: title ?? null,
    kind: record.kind,
    appId: record.appId ?? null,
    pid: holder.pid,
    leader: record.leader ?? null,
    uid: owner.uid,
    started: new Date(startTime(holder) * 1000).toISOString(),
    command: record.command,
    program,
    storage: record.storage ?? null,
  };
}

/** For people: the name that the player chose, or else the game's title, or else its program. */
export function shownName({ name, title, appId, program }: ContainerSummary): string {
  const isChosen = name !== appId && name !== programName(program);
  return isChosen ? name : (title ?? programName(program));
}
