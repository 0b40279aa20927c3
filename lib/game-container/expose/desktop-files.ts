// Applies the table of the desktop's files to a home that is not the real one.

import { basename, join, relative } from "../../sys/paths.ts";
import { USER_DIRECTORIES, userDirectory } from "../../sys/user.ts";
import { DESKTOP_FILES, type DesktopFile } from "../desktop/settings-table.ts";
import type { Exposer } from "./exposer.ts";
import { mountPointFiles } from "./own-files.ts";
import type { Reference, References } from "./references.ts";

/** Vessel 0.1 mounted these too, and left a writable empty file in their place. */
const FORMERLY_MOUNTED = ["user-dirs.dirs", "cookie"];
/** How far below a row's path files are read for what they name, and old mount points are looked for. */
const SEARCH_DEPTH = 2;

type Base = keyof typeof USER_DIRECTORIES | "~";

/** A row of the table, with all the files of the host that belong at one place. */
interface Placed {
  readonly row: DesktopFile;
  readonly sources: string[];
}

/** Where the host has a base directory, and where the game looks for it. */
function basePaths({ builder }: Exposer, base: Base): { readonly real: string; readonly places: readonly string[] } {
  const { home, environment, variables } = builder;
  if (base === "~") return { real: home, places: [home] };
  const usual = join(home, USER_DIRECTORIES[base].inHome);
  const places = new Set([usual, userDirectory(variables, base) ?? usual]);
  return { real: userDirectory(environment, base) ?? usual, places: [...places] };
}

/** A few listings tell of all rows, of which most have no file. */
function namesIn({ host }: Exposer, directory: string, pattern: string): string[] {
  const entries = host.entries(directory);
  if (!pattern.endsWith("*")) return entries.has(pattern) ? [pattern] : [];
  return [...entries.keys()].filter((name) => name.startsWith(pattern.slice(0, -1)));
}

/** The paths below `top` that match a row's, relative to `top`. */
function matchesBelow(exposer: Exposer, top: string, patterns: readonly string[]): string[] {
  const [first, ...rest] = patterns;
  if (first === undefined) return [""];
  return namesIn(exposer, top, first).flatMap((name) =>
    matchesBelow(exposer, `${top}/${name}`, rest).map((below) => `/${name}${below}`),
  );
}

/** An empty ~/.XCompose or fonts.conf does harm, so a mount point goes when its file has gone from the real home. */
function removeMountPoints(exposer: Exposer, place: string): void {
  const { view } = exposer.builder;
  const target = exposer.targetOf(place);
  const { backing, inside = "" } = view.privatePlace(target) ?? {};
  if (backing === undefined) return;
  for (const stored of mountPointFiles(join(backing, inside), SEARCH_DEPTH)) {
    const unused = view.privatePlace(join(target, relative(join(backing, inside), stored), "."));
    if (unused) exposer.removeMountPoint(unused);
  }
}

function filesAt(exposer: Exposer, { source, place }: Reference, depth: number): Reference[] {
  const type = exposer.host.typeOf(source);
  if (type !== "directory" || depth === 0) return type === "file" ? [{ source, place }] : [];
  return [...exposer.host.entries(source).keys()].flatMap((name) =>
    filesAt(exposer, { source: join(source, name), place: join(place, name) }, depth - 1),
  );
}

function exposeRow(exposer: Exposer, place: string, { row, sources }: Placed): void {
  const yieldsToEmptyFile = !FORMERLY_MOUNTED.includes(basename(place));
  const manner = {
    isWritable: row.isWritable,
    linkDepth: row.linkDepth,
    yieldsToEmptyFile,
    isCache: row.path.startsWith("cache/"),
  };
  exposer.exposeAt(place, sources, manner);
}

function followRow(exposer: Exposer, references: References, place: string, { row, sources }: Placed): void {
  for (const file of sources.flatMap((source) => filesAt(exposer, { source, place }, SEARCH_DEPTH))) {
    if (row.names === "paths") references.followPaths(file);
    else if (file.source.endsWith(".json")) references.followManifest(file);
  }
}

export function exposeDesktopFiles(exposer: Exposer, references: References, hasDrivers: boolean): void {
  const placed = new Map<string, Placed>();
  const leftOver = new Set<string>();
  const bases = new Map<string, ReturnType<typeof basePaths>>();
  const backing = exposer.builder.view.privatePlace(exposer.targetOf(join(exposer.builder.home, "any")))?.backing;
  for (const row of DESKTOP_FILES) {
    const [base = "~", ...patterns] = row.path.split("/");
    // The table's test holds each row to these bases.
    const { real, places } = bases.get(base) ?? basePaths(exposer, base as Base);
    bases.set(base, { real, places });
    const usual = places[0] ?? "";
    const stored = backing && backing + usual.slice(exposer.builder.home.length);
    for (const path of stored ? matchesBelow(exposer, stored, patterns) : []) leftOver.add(usual + path);
    for (const path of hasDrivers && row.isImportedWithDrivers ? [] : matchesBelow(exposer, real, patterns)) {
      for (const place of places.map((each) => each + path))
        placed.set(place, { row, sources: [...(placed.get(place)?.sources ?? []), real + path] });
    }
  }
  // The innermost go first, as a directory that is shown already gets nothing more mounted in it.
  const ordered = [...placed].sort(([a], [b]) => b.length - a.length);
  for (const [place, each] of ordered) exposeRow(exposer, place, each);
  for (const [place, each] of ordered) if (each.row.names) followRow(exposer, references, place, each);
  for (const place of leftOver) removeMountPoints(exposer, place);
}
