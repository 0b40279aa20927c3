// The list of what an installation consists of, which is all that uninstalling removes.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { VERSION } from "../../cli/version.ts";
import { requireHome } from "../../game-container/home.ts";
import { readTextIfPresent, realPath } from "../../sys/files.ts";
import { asList, asObject, asText, type JsonObject, readJsonObject } from "../../sys/json.ts";
import { executableIn } from "../../sys/loader.ts";
import { dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists, isSameFile, statusOf } from "../../sys/status.ts";

const FORMAT = 1;
export const PROGRAM = "bin/vessel";
export const MANIFEST = "share/vessel/manifest.json";

/** A path is relative to the prefix, or absolute where it lies outside. */
export interface InstallManifest {
  readonly files: readonly string[];
  /** Each path with the text of the link. */
  readonly links: ReadonlyMap<string, string>;
  /** Only those that did not exist before. */
  readonly directories: readonly string[];
}

export function defaultPrefix(environment: Environment): string {
  return join(requireHome(environment), ".steam/vessel.d");
}

/** The installation that `program` is part of, if any. */
export function prefixOf(program: string): string | undefined {
  const real = realPath(program);
  const prefix = real && dirname(dirname(real));
  return prefix && real === join(prefix, PROGRAM) && exists(join(prefix, MANIFEST)) ? prefix : undefined;
}

/** The installation that we run from, or else the usual one. The usual path is kept even where links lead on. */
export function currentPrefix(self: readonly string[], environment: Environment): string {
  const usual = defaultPrefix(environment);
  const own = prefixOf(executableIn(self) ?? "");
  return own === undefined || isSameFile(statusOf(own), statusOf(usual)) ? usual : own;
}

/** The words for launch options: an installed program outlasts the download that may be running now. */
export function installedCommand(self: readonly string[], environment: Environment): readonly string[] {
  const installed = join(currentPrefix(self, environment), PROGRAM);
  return exists(installed) ? [...(executableIn(self) ? self.slice(0, -1) : []), installed] : self;
}

function parseManifest(stored: JsonObject): InstallManifest | undefined {
  if (stored.format !== FORMAT) return undefined;
  const links = Object.entries(asObject(stored.links)).map(([path, text]) => [asText(path), asText(text)] as const);
  return {
    files: asList(stored.files, asText),
    links: new Map(links),
    directories: asList(stored.directories, asText),
  };
}

export function readManifest(prefix: string): InstallManifest | undefined {
  const path = join(prefix, MANIFEST);
  if (!exists(path)) return undefined;
  const manifest = readJsonObject(readTextIfPresent(path) ?? "", parseManifest);
  if (manifest) return manifest;
  throw new VesselError(`Cannot read ${quote(path)}: it is damaged, or from a newer Vessel`, {
    code: "MANIFEST_UNREADABLE",
    remedy: 'Use the Vessel that wrote it, or delete the file and run "vessel install" again',
  });
}

export function installedVersion(prefix: string): string | undefined {
  return readJsonObject(readTextIfPresent(join(prefix, MANIFEST)) ?? "", (stored) => asText(stored.version));
}

export function formatManifest({ files, links, directories }: InstallManifest): string {
  const stored = { format: FORMAT, version: VERSION, files, links: Object.fromEntries(links), directories };
  return `${JSON.stringify(stored, null, 2)}\n`;
}
