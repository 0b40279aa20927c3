// The options of "vessel run". Profiles have the same keys, and launch options are searched for them.
import { InvalidValue, type OptionTable } from "../cli/options.ts";
import { parseAssignment } from "../cli/values.ts";
import { encode } from "../sys/bytes.ts";

/** Leaves room for a prefix within the 255 bytes of a file name. */
const LONGEST_NAME = 200;
/** What POSIX promises every program. */
const FEWEST_FILES = 20;

export const CONTAINERS = ["vessel", "valve"] as const;

export interface ShareRequest {
  /** A path, which may start with "~", or a name such as xdg-music with a path below it. */
  readonly path: string;
  readonly access: "ro" | "rw";
}

export function parsePath(text: string): string {
  if (text === "") throw new InvalidValue("it must not be empty");
  return text;
}

/** Any other colon is part of the path. */
function parseShare(text: string): ShareRequest {
  return { path: parsePath(text.replace(/:r[ow]$/, "")), access: text.endsWith(":ro") ? "ro" : "rw" };
}

function parseFileCount(text: string): number | "max" {
  if (text === "max") return text;
  if (/^[1-9]\d{0,9}$/.test(text) && Number(text) >= FEWEST_FILES) return Number(text);
  throw new InvalidValue(`it must be "max", or a number from ${FEWEST_FILES} up`);
}

export function isAppId(text: string): boolean {
  return /^[1-9]\d{0,19}$/.test(text);
}

export function parseGameName(text: string): string {
  if (/^[^./][^/]*$/.test(text) && !/\p{Cc}/u.test(text) && encode(text).length <= LONGEST_NAME) return text;
  throw new InvalidValue(
    `it must be 1 to ${LONGEST_NAME} bytes long, contain no "/" or control character, and not start with "."`,
  );
}

export const RUN_OPTIONS = {
  name: {
    flag: "--name",
    value: "NAME",
    parse: parseGameName,
    help: "Use the private home and the profile called NAME. The default is the Steam app ID",
  },
  runtime: {
    flag: "--runtime",
    value: "DIR",
    help: "Use the libraries and programs of the runtime in DIR. If DIR is empty, use the host's",
  },
  container: {
    flag: "--container",
    value: "KIND",
    choices: CONTAINERS,
    help: "Choose the container for games that use a Steam Linux Runtime. Vessel's starts faster. The default is valve",
  },
  share: {
    flag: "--share",
    value: "PATH[:ro]",
    repeat: true,
    parse: parseShare,
    help: "Let the game read and write PATH, or only read it with :ro. PATH can start with ~ or a name such as xdg-music",
  },
  shareHome: {
    flag: "--share-home",
    opposite: "--no-share-home",
    help: "Give the game your real home instead of a private one",
  },
  offline: {
    flag: "--offline",
    opposite: "--no-offline",
    help: "Block network access. The game gets only its own loopback interface",
  },
  mod: {
    flag: "--mod",
    value: "DIR",
    repeat: true,
    parse: parsePath,
    help: "Show the files in DIR on top of the game's directory, without changing either. Later mods override earlier ones",
  },
  gameDirectory: {
    flag: "--game-directory",
    value: "DIR",
    parse: parsePath,
    help: "Apply mods to DIR. The default is the game's directory in Steam, or otherwise the working directory",
  },
  openFiles: {
    flag: "--open-files",
    value: "N|max",
    parse: parseFileCount,
    help: "Set the game's limit on open files to N, or to the hard limit with max",
  },
  env: {
    flag: "--env",
    value: "NAME=VALUE",
    repeat: true,
    parse: parseAssignment,
    help: "Set an environment variable for the game",
  },
} as const satisfies OptionTable;
