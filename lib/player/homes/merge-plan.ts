// Decides how one folder is merged into the real one. It changes nothing.
//
// A merge that was cut short needs no journal to reach the same end. Files that are equal have no say in who wins,
// and the newest private file is copied last, so each step leaves the winner's lead as it was.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { isMountPointFile } from "../../game-container/expose/own-files.ts";
import { readLink } from "../../sys/files.ts";
import { components, isAbsolute, join } from "../../sys/paths.ts";
import type { HomeSide } from "./backup.ts";
import type { Folder } from "./folders.ts";
import {
  entriesOf,
  hasContent,
  haveSameContent,
  lookUp,
  type SaveEntry,
  stampOf,
  statusIfPresent,
} from "./save-files.ts";

/** "blocked": a link or a special file is in the way, or a whole real folder has a file's name. Those always stay. */
type Relation = "absent" | "settled" | "different" | "blocked";

export interface PlannedCopy extends SaveEntry {
  /** What the real folder has at this path, or in the place of a directory above it. */
  readonly obstacle: SaveEntry | undefined;
  readonly relation: Relation;
}

export interface MergePlan {
  readonly folder: Folder;
  /** `undefined` where no file differs. */
  readonly winner: HomeSide | undefined;
  /** In the order in which they must take their places. */
  readonly copies: readonly PlannedCopy[];
  /** Links and directories, which are made only where their names are free. */
  readonly extras: readonly SaveEntry[];
  /** All of the real folder, where it loses. */
  readonly losers: readonly SaveEntry[];
  /** The path of what keeps the private side from winning, whatever its age. */
  readonly blocker: string | undefined;
}

function relationOf({ stored, real }: Folder, file: SaveEntry, obstacle: SaveEntry | undefined): Relation {
  if (!obstacle) return "absent";
  if (!hasContent(file)) return "settled";
  const { type, size } = obstacle.status;
  if (type !== "file" && type !== "directory") return "blocked";
  if (type === "directory") return file.path === "." ? "blocked" : "different";
  if (size === 0) return "absent";
  const isEqual = obstacle.path === file.path && haveSameContent(join(stored, file.path), join(real, file.path));
  return isEqual ? "settled" : "different";
}

function byAge({ status: { modified: a } }: SaveEntry, { status: { modified: b } }: SaveEntry): number {
  return a.seconds - b.seconds || a.nanoseconds - b.nanoseconds;
}

/** On a tie the real folder stays as it is. */
function isPrivateNewer(files: readonly PlannedCopy[], realEntries: readonly SaveEntry[]): boolean {
  const equal = new Set(
    files.filter((file) => file.relation === "settled" && hasContent(file)).map(({ path }) => path),
  );
  const newest = (entries: readonly SaveEntry[]): SaveEntry | undefined =>
    entries
      .filter((entry) => hasContent(entry) && !equal.has(entry.path))
      .sort(byAge)
      .at(-1);
  const [ours, theirs] = [newest(files), newest(realEntries)];
  return ours !== undefined && (theirs === undefined || byAge(ours, theirs) > 0);
}

/** Any other link could lead a later launch, or another program, out of the folder. */
function isInwardLink(path: string): boolean {
  const text = readLink(path);
  return text !== undefined && !isAbsolute(text) && !components(text).includes("..");
}

function requireNoBrokenLink(real: string): void {
  if (statusIfPresent(real)?.type !== "symlink") return;
  throw new VesselError(`Cannot copy saves to ${quote(real)}: it is a link to something that does not exist`, {
    code: "SAVES_NOT_MERGED",
    remedy: "Mount the drive that it points to, or remove the link",
  });
}

/** `exported` has the stamps of files that were brought out before. If one is missing now, the player deleted it. */
export function planMerge(folder: Folder, exported: ReadonlyMap<string, string>): MergePlan {
  const { place, stored, real, entries } = folder;
  const isKnown = ({ path, status }: SaveEntry): boolean => exported.get(join(place, path)) === stampOf(status);
  const own = entries.filter(({ status }) => status.type === "file" && !isMountPointFile(status));
  const plan: MergePlan = { folder, winner: undefined, copies: [], extras: [], losers: [], blocker: undefined };
  if (own.every(isKnown)) return plan;
  requireNoBrokenLink(real);

  const files = own
    .map((file): PlannedCopy => {
      const obstacle = lookUp(real, file.path);
      return { ...file, obstacle, relation: relationOf(folder, file, obstacle) };
    })
    .filter((file) => file.obstacle !== undefined || !isKnown(file))
    .sort(byAge);
  const extras = entries.filter(
    (entry) => !isKnown(entry) && (entry.status.type === "directory" || isInwardLink(join(stored, entry.path))),
  );
  const disputed = files.filter(({ relation }) => relation === "different" || relation === "blocked");
  const absent = files.filter(({ relation }) => relation === "absent");
  if (disputed.length === 0) return { ...plan, copies: absent, extras };

  const blocker = disputed.find(({ relation }) => relation === "blocked")?.obstacle?.path;
  const realEntries = blocker === undefined ? entriesOf(real) : [];
  if (blocker === undefined && isPrivateNewer(files, realEntries)) {
    const copies = files.filter(({ relation }) => relation !== "settled");
    return { ...plan, winner: "private", copies, extras, losers: realEntries };
  }
  // Nothing of the older set of saves joins the newer one: it may be part of a save that has lost.
  return { ...plan, winner: "real", blocker };
}
