// What a game's own directory tells of the names under which it saves.

import { gameFiles } from "../../steam/games.ts";
import { listIfPresent, readTextIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { isDirectory } from "../../sys/status.ts";

const UNITY_DATA = /_Data$/;
const LARGEST_APP_INFO = 4096;
/** The program or the archive of Unity, Godot, LÖVE, FNA and others. */
const PROGRAM_ENDING = /(_Data|(\.bin)?\.x86(_64)?|\.pck|\.love|\.AppImage)$/i;
const MOST_SUBDIRECTORIES = 8;

export interface UnityNames {
  readonly company: string;
  readonly product: string;
}

export interface EngineFacts {
  readonly unity: readonly UnityNames[];
  /** Of its programs and projects, without their endings. */
  readonly names: readonly string[];
}

function isOneName(text: string | undefined): text is string {
  return text !== undefined && !/^\.*$|[/\0]/.test(text);
}

function unityNames(data: string): UnityNames[] {
  const [company, product] = (readTextIfPresent(join(data, "app.info"), LARGEST_APP_INFO) ?? "").split(/\r?\n/);
  return isOneName(company) && isOneName(product) ? [{ company, product }] : [];
}

function factsIn(directory: string, names: readonly string[]): EngineFacts {
  const unity = names.filter((name) => UNITY_DATA.test(name)).flatMap((name) => unityNames(join(directory, name)));
  const programs = names.filter((name) => PROGRAM_ENDING.test(name)).map((name) => name.replace(PROGRAM_ENDING, ""));
  const isUnreal = names.includes("Engine");
  const projects = isUnreal ? names.filter((name) => isDirectory(join(directory, name, "Binaries/Linux"))) : [];
  return { unity, names: [...programs, ...projects, ...unity.map(({ product }) => product)] };
}

/** Some games keep their Linux build one level down. */
export function engineFacts(directory: string): EngineFacts {
  const entries = gameFiles(directory);
  const top = factsIn(
    directory,
    entries.map(({ name }) => name),
  );
  if (top.names.length > 0) return top;
  const subdirectories = entries.filter(({ type }) => type === "directory").slice(0, MOST_SUBDIRECTORIES);
  const below = subdirectories.map(({ name }) => join(directory, name));
  const all = below.map((path) =>
    factsIn(
      path,
      listIfPresent(path).map(({ name }) => name),
    ),
  );
  return { unity: all.flatMap(({ unity }) => unity), names: all.flatMap(({ names }) => names) };
}
