// Since November 2024 nearly every command of Steam's holds Valve's container, which then runs inside ours.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Assignment } from "../../cli/values.ts";
import type { Share } from "../../game-container/settings.ts";
import { absolutePath } from "../../sys/files.ts";
import { basename, dirname, join, splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";

const ENTRY_POINT = "_v2-entry-point";
/** As a word of the command, or within one such as the script of "sh -c". */
const VALVES_PROGRAM = /(^|[\s/'"])(_v2-entry-point|run-in-\w+|pressure-vessel-(wrap|unruntime)|umu-run)($|[\s'"])/;
const OTHER_CONTAINER = /(^|[\s/'"-])(bwrap|flatpak)($|[\s'"])/;
const SHARE_VARIABLES = { ro: "PRESSURE_VESSEL_FILESYSTEMS_RO", rw: "PRESSURE_VESSEL_FILESYSTEMS_RW" } as const;

/** The directory of a Steam Linux Runtime whose script the command starts. */
export function depotOf(command: readonly string[]): string | undefined {
  const scripts = command.filter(
    (word) => word.includes("/") && /^(_v2-entry-point|run|run-in-\w+)$/.test(basename(word)),
  );
  return scripts.map((script) => dirname(absolutePath(script))).find((path) => exists(join(path, "pressure-vessel")));
}

export function bringsValvesContainer(command: readonly string[]): boolean {
  return command.some((word) => VALVES_PROGRAM.test(word)) || depotOf(command) !== undefined;
}

export function bringsContainer(command: readonly string[]): boolean {
  return bringsValvesContainer(command) || command.some((word) => OTHER_CONTAINER.test(word));
}

/** A script of the player's may stand between us and the runtime that Steam has chosen. */
export function mayBringValvesContainer(command: readonly string[], environment: Environment): boolean {
  const tools = splitPathList(environment.get("STEAM_COMPAT_TOOL_PATHS"));
  return bringsValvesContainer(command) || tools.some((tool) => exists(join(tool, ENTRY_POINT)));
}

/** Valve's container shows the home, and of all else only what these variables name. */
export function innerShareVariables(shares: readonly Share[], environment: Environment): Assignment[] {
  const outside = shares.filter(({ inHome }) => inHome === undefined);
  for (const { path } of outside.filter((share) => share.path.includes(":")))
    log.warning(`Cannot share ${quote(path)} with the runtime's container: its path contains a colon`);
  return Object.entries(SHARE_VARIABLES).flatMap(([wanted, name]) => {
    const paths = outside
      .filter(({ path, access }) => access === wanted && !path.includes(":"))
      .map(({ path }) => path);
    return paths.length > 0 ? [{ name, value: [...splitPathList(environment.get(name)), ...paths].join(":") }] : [];
  });
}
