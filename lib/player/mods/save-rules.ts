// The places in the game's directory whose writes must reach the real one: shares, and Steam Cloud's folders.

import { readAppInfo } from "../../steam/app-info.ts";
import { cloudFolders } from "../../steam/cloud.ts";
import { globMatcher } from "../../sys/glob.ts";
import { basename, components, isWithin, join, relative, splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import { Tree } from "../../tree/tree.ts";
import type { Choices } from "../profiles/choices.ts";
import { steamRootOf } from "../steam-root.ts";
import { expandUserPath } from "../user-paths.ts";
import { below, type ModLayout } from "./layout.ts";
import type { Spellings } from "./merge.ts";

export interface SaveRule {
  /** Relative to the game's directory, and without links. */
  readonly path: string;
  readonly isRecursive: boolean;
  /** Whether a file of this name is a save, which no mod may cover. */
  readonly matches: (name: string) => boolean;
}

export interface Game {
  readonly key: string;
  readonly appId: string | undefined;
  readonly choices: Choices;
  readonly environment: Environment;
  readonly usesProton: boolean;
  /** Whether it takes "data" and "Data" for one name. */
  readonly isForWindows: boolean;
}

/** A script of the player's may hide it from the command. */
export function launchesProton(command: readonly string[], environment: Environment): boolean {
  const tools = splitPathList(environment.get("STEAM_COMPAT_TOOL_PATHS"));
  return command.some((word) => basename(word) === "proton") || tools.some((tool) => exists(join(tool, "proton")));
}

function inGame({ target }: ModLayout, path: string): string[] {
  const real = resolveAllowingMissing(new Tree("/"), path).path;
  return isWithin(real, target)
    ? [
        components(relative(target, real))
          .filter((name) => name !== ".")
          .join("/"),
      ]
    : [];
}

function shareRules(layout: ModLayout, { choices, environment }: Game): SaveRule[] {
  return choices.share
    .filter(({ access }) => access === "rw")
    .flatMap(({ path }) => inGame(layout, expandUserPath(path, environment)))
    .map((path) => ({ path, isRecursive: true, matches: () => path !== "" }));
}

function cloudRules(layout: ModLayout, game: Game, spellings: Spellings | undefined): SaveRule[] {
  const { appId, environment } = game;
  const app = appId === undefined ? undefined : readAppInfo(steamRootOf(environment), appId, environment);
  const folders = app ? cloudFolders(app.cloudRules, game.usesProton ? "windows" : "linux") : [];
  return folders
    .filter(({ root }) => root === "game")
    .flatMap(({ path: named, pattern, isRecursive, isCut }) => {
      const spelt = components(named).reduce((path, name) => below(path, spellings?.of(path, name) ?? name), "");
      const matcher = globMatcher(pattern.toLowerCase());
      const matches = (name: string): boolean => matcher(name.toLowerCase());
      const paths = inGame(layout, join(layout.target, spelt));
      return paths.map((path) => ({ path, isRecursive: isRecursive || isCut, matches }));
    });
}

export function saveRules(layout: ModLayout, game: Game, spellings: Spellings | undefined): SaveRule[] {
  return [...shareRules(layout, game), ...cloudRules(layout, game, spellings)];
}
