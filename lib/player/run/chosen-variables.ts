// Tells the variables that the player has put in a game's launch options from those that a shell exports.

import { isLaunchVariable, pathsInValue } from "../../game-container/expose/named-paths.ts";
import { requireHome } from "../../game-container/home.ts";
import { splitOnNul } from "../../sys/bytes.ts";
import { orUndefined } from "../../sys/errno.ts";
import { listIfPresent, MEBIBYTE, readFile } from "../../sys/files.ts";
import { isWithin, join } from "../../sys/paths.ts";
import { processFacts } from "../../sys/processes.ts";
import { type Environment, parentPid, parseEnvironment } from "../../sys/self.ts";
import { steamRootOf } from "../steam-root.ts";

/** Every shell between Steam and us changes these. */
const OF_THE_SHELL = /^(HOME|PWD|OLDPWD|_|XDG_\w+|SYSTEM_PATH)$/;
const OPTION_FILES = ["config/localconfig.vdf", "config/shortcuts.vdf"];
const LARGEST_OPTION_FILE = 64 * MEBIBYTE;
const LAUNCH_OPTIONS = /LaunchOptions(?:"[^\n]*|\0[^\0]*)/gi;
const MOST_WRAPPERS = 8;

/** Those of all games and accounts. A variable that is set here and named there is this game's. */
function storedLaunchOptions(environment: Environment): string {
  const userData = join(steamRootOf(environment), "userdata");
  const paths = listIfPresent(userData).flatMap(({ name }) => OPTION_FILES.map((file) => join(userData, name, file)));
  const texts = paths.map((path) => orUndefined(() => readFile(path, LARGEST_OPTION_FILE).toString("latin1")) ?? "");
  return texts.flatMap((text) => text.match(LAUNCH_OPTIONS) ?? []).join("\n");
}

/** Steam may not have saved options that were typed a moment ago, but it lacks their variables itself. */
function clientEnvironment(): Environment | undefined {
  let ancestor = processFacts(parentPid());
  for (let count = 0; ancestor && ancestor.name !== "steam" && count < MOST_WRAPPERS; count++)
    ancestor = processFacts(ancestor.parent);
  const path = ancestor?.name === "steam" ? `/proc/${ancestor.pid}/environ` : undefined;
  return path === undefined ? undefined : orUndefined(() => parseEnvironment(splitOnNul(readFile(path))));
}

/** Only those that name something in the home, and that are not known to concern every launch. */
export function variablesOfLaunchOptions(environment: Environment): string[] {
  const home = requireHome(environment);
  const doubtful = [...environment].flatMap(([name, value]) => {
    const isSettled = !/^\w+$/.test(name) || OF_THE_SHELL.test(name) || isLaunchVariable(name);
    return isSettled || !pathsInValue(value, home).some((path) => isWithin(path, home)) ? [] : [name];
  });
  if (doubtful.length === 0) return [];
  const options = storedLaunchOptions(environment);
  const client = clientEnvironment();
  return doubtful.filter((name) => new RegExp(`\\b${name}=`).test(options) || (client && !client.has(name)));
}
