// What exports have brought out of a private home. Every launch reads this, so it imports little.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { requireHome } from "../../game-container/home.ts";
import { listIfPresent, makeDirectories, readTextIfPresent, replaceFile } from "../../sys/files.ts";
import { asList, asObject, asText, readJsonObject } from "../../sys/json.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { USER_DIRECTORIES, userDirectory } from "../../sys/user.ts";
import { layersDirectory } from "../places.ts";

const FORMAT = 1;
const LARGEST_RECORD = 1 << 28;

/** Every path is relative to a home. A stamp is a file's size and time. */
export interface ExportRecord {
  readonly folders: Set<string>;
  /** The stamp of each private file that has been dealt with. */
  readonly files: Map<string, string>;
  /** For each file that lies in no game folder, the stamp of the real one when the two were last the same. */
  readonly singleFiles: Map<string, string>;
  /** The stamp of each private file that was named as not copied. */
  readonly withheld: Map<string, string>;
}

function recordsDirectory(environment: Environment): string {
  return join(dirname(layersDirectory(environment)), "exports");
}

export function recordPath(key: string, environment: Environment): string {
  return join(recordsDirectory(environment), `${key}.json`);
}

/** Those of the games that have a record. */
export function exportedKeys(environment: Environment): string[] {
  return listIfPresent(recordsDirectory(environment)).map(({ name }) => basename(name, ".json"));
}

function asStamps(value: unknown): Map<string, string> {
  return new Map(Object.entries(asObject(value)).map(([place, stamp]) => [place, asText(stamp)]));
}

function isInHome(place: string): boolean {
  return place.split("/").every((name) => !["", ".", ".."].includes(name));
}

/** A damaged record counts as none, which at worst brings a deleted file back. So does one of a later release. */
export function readRecord(key: string, environment: Environment): ExportRecord {
  const text = readTextIfPresent(recordPath(key, environment), LARGEST_RECORD) ?? "{}";
  const record = readJsonObject(text, (stored): ExportRecord | undefined => {
    if (stored.format !== FORMAT) return undefined;
    return {
      folders: new Set(asList(stored.folders, asText).filter(isInHome)),
      files: asStamps(stored.files),
      singleFiles: new Map([...asStamps(stored.singleFiles)].filter(([place]) => isInHome(place))),
      withheld: asStamps(stored.withheld),
    };
  });
  return record ?? { folders: new Set(), files: new Map(), singleFiles: new Map(), withheld: new Map() };
}

export function requireKnownFormat(key: string, environment: Environment): void {
  const path = recordPath(key, environment);
  const format = readJsonObject(readTextIfPresent(path, LARGEST_RECORD) ?? "{}", (stored) => stored.format);
  if (typeof format !== "number" || format <= FORMAT) return;
  throw new VesselError(`Cannot use ${quote(path)}: a later release of Vessel wrote it`, {
    code: "SAVES_NOT_MERGED",
    remedy: "Use that release, or remove the file",
  });
}

export function writeRecord(key: string, record: ExportRecord, environment: Environment): void {
  const path = recordPath(key, environment);
  const stored = {
    format: FORMAT,
    folders: [...record.folders].sort(),
    files: Object.fromEntries(record.files),
    singleFiles: Object.fromEntries(record.singleFiles),
    withheld: Object.fromEntries(record.withheld),
  };
  makeDirectories(dirname(path), 0o700);
  replaceFile(path, `${JSON.stringify(stored, null, 2)}\n`, 0o600);
}

/** The game folders, relative to a home, that an export has brought out. `exportTarget` says where each is. */
export function exportedFolders(key: string, environment: Environment): string[] {
  return [...readRecord(key, environment).folders];
}

/**
 * Where a game that is started without Vessel has this place. That is in the moved XDG directory, unless only the
 * usual one has the folder: some games ignore the variables.
 */
export function exportTarget(place: string, environment: Environment): string {
  const usual = join(requireHome(environment), place);
  const kind = (["config", "data", "state"] as const).find((each) => isWithin(place, USER_DIRECTORIES[each].inHome));
  const base = kind && userDirectory(environment, kind);
  const moved = kind && base ? join(base, place.slice(USER_DIRECTORIES[kind].inHome.length)) : usual;
  return !exists(moved) && exists(usual) ? usual : moved;
}
