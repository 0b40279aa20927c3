// What the player has chosen for a game: its profiles, and on top of them the command line.
import type { Values } from "../../cli/options.ts";
import { parseCommandLine } from "../../cli/parse.ts";
import { RUN_OPTIONS } from "../../steam/run-options.ts";
import type { Environment } from "../../sys/self.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { formerKey, profilesFile } from "../places.ts";

export type Choices = Values<typeof RUN_OPTIONS>;

export interface Profile {
  readonly choices: Choices;
  /** Whether the runtime is only the one of [default], and was not chosen for this game. */
  readonly hasDefaultRuntime: boolean;
}

export function choicesIn(words: readonly string[]): Choices {
  return parseCommandLine(RUN_OPTIONS, words, new Map()).options;
}

/** Lists add up; otherwise the later choice wins. */
function combine(earlier: Choices, later: Choices): Choices {
  return {
    name: later.name ?? earlier.name,
    runtime: later.runtime ?? earlier.runtime,
    container: later.container ?? earlier.container,
    share: [...earlier.share, ...later.share],
    shareHome: later.shareHome ?? earlier.shareHome,
    offline: later.offline ?? earlier.offline,
    mod: [...earlier.mod, ...later.mod],
    gameDirectory: later.gameDirectory ?? earlier.gameDirectory,
    openFiles: later.openFiles ?? earlier.openFiles,
    env: [...earlier.env, ...later.env],
  };
}

/** Reads the profiles once, for any number of games. In order: [default], the app id's section, the name's, the flags. */
export async function profileResolver(
  environment: Environment,
): Promise<(flags: Choices, appId: string | undefined) => Profile> {
  const path = profilesFile(environment);
  // A dangling link counts as a file: going on without its restrictions would be a silent mistake.
  if (!linkStatusOf(path)) return (flags) => ({ choices: flags, hasDefaultRuntime: false });
  const profiles = (await import("./file.ts")).readProfiles(path);
  const sectionOf = (key: string | undefined): Choices => choicesIn(key === undefined ? [] : profiles.wordsFor(key));
  return (flags, appId) => {
    const ofApp = combine(sectionOf(appId && formerKey(appId)), sectionOf(appId));
    const name = flags.name ?? ofApp.name;
    const own = combine(combine(ofApp, sectionOf(name === appId ? undefined : name)), flags);
    return { choices: combine(choicesIn(profiles.wordsFor()), own), hasDefaultRuntime: own.runtime === undefined };
  };
}

export async function resolveProfile(
  flags: Choices,
  appId: string | undefined,
  environment: Environment,
): Promise<Profile> {
  return (await profileResolver(environment))(flags, appId);
}
