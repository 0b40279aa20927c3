// All that can be said about a game's container. wrap, unruntime and run each fill this in.

import type { Console } from "../adverb/console.ts";
import type { Module } from "../adverb/modules.ts";
import type { Assignment } from "../cli/values.ts";
import type { Step, Termination } from "../plan/steps.ts";
import type { Environment, Limit } from "../sys/self.ts";

export type Home =
  | { readonly kind: "shared" }
  | { readonly kind: "private"; readonly directory: string }
  /** In memory, and gone at the end. */
  | { readonly kind: "temporary" };

export interface Share {
  readonly path: string;
  readonly access: "ro" | "rw";
  /** Where else it appears, relative to a home that is not shared. */
  readonly inHome?: string | undefined;
}

export interface Overlay {
  /** Topmost first. */
  readonly lower: readonly string[];
  /** Receives the writes. `work` is an empty directory on the same mount. */
  readonly upper: string;
  readonly work: string;
}

/** A directory that holds the merged files already, apart from those that are mounted into it. */
export interface MergedDirectory {
  readonly directory: string;
  readonly binds: readonly { readonly source: string; readonly path: string; readonly access: "ro" | "rw" }[];
}

/** A folder of the game's directory whose writes reach the real one. */
export interface RealFolder {
  readonly path: string;
  /** Adds the files that only mods have. Its upper directory is the real folder. */
  readonly overlay?: Overlay | undefined;
  /** What is taken from the merged files all the same. */
  readonly modded: readonly string[];
}

/** Mods over `target`. Each `path` is relative to that, and all directories must exist. */
export interface Layers {
  readonly target: string;
  /** The mods, topmost first. */
  readonly lower: readonly string[];
  readonly merged: Overlay | MergedDirectory;
  readonly realFolders: readonly RealFolder[];
}

export type RuntimeSource =
  | { readonly directory: string }
  /** A .tar.gz, which is unpacked once into the variable directory. */
  | { readonly archive: string; readonly id: string | undefined };

export interface RuntimeSettings {
  readonly source: RuntimeSource;
  readonly variableDirectory: string | undefined;
  readonly copy: boolean;
  readonly collectCopies: boolean;
  readonly collectUnpacked: boolean;
  /** The root of the system whose drivers are used, or `undefined` for the runtime's own. */
  readonly graphicsProvider: string | undefined;
  readonly importVulkanLayers: boolean;
  readonly importOpenXrRuntimes: boolean;
  readonly importCaCertificates: boolean;
  readonly generateLocales: boolean;
  readonly inParallel: boolean;
}

export const RUNTIME_DEFAULTS: Omit<RuntimeSettings, "source"> = {
  variableDirectory: undefined,
  copy: false,
  collectCopies: true,
  collectUnpacked: false,
  graphicsProvider: "/",
  importVulkanLayers: true,
  importOpenXrRuntimes: false,
  importCaCertificates: false,
  generateLocales: true,
  inParallel: true,
};

/** Our container in the place of the one that Valve's entry script would start. */
export interface Replacement {
  /** The directory of that script. */
  readonly depot?: string | undefined;
  /** A runtime to use instead of the depot's. */
  readonly runtime?: string | undefined;
}

/** Every path is absolute. */
export interface GameSettings {
  readonly command: readonly string[];
  /** Whether `command` is one of Vessel's own, such as "launcher". */
  readonly runsSelf?: boolean | undefined;
  /** Sets the container up, and runs nothing in it. */
  readonly onlyPrepare?: boolean | undefined;
  /** The plan will only be shown. */
  readonly isDryRun?: boolean | undefined;
  readonly environment: Environment;
  /** The words that start Vessel again. */
  readonly self: readonly string[];
  readonly home: Home;
  /** Without one, the container has the host's /usr. */
  readonly runtime?: RuntimeSettings | undefined;
  /** Without a runtime: whether the host's files and the caller's variables stay as they are, apart from the home. */
  readonly keepsHost?: boolean | undefined;
  /** Whether the command starts a container of its own, which has to get the preloads as they were given. */
  readonly hasInnerContainer?: boolean | undefined;
  /** Whether that container is a Steam Linux Runtime's. */
  readonly hasValvesContainer?: boolean | undefined;
  readonly replacement?: Replacement | undefined;
  /** If this is given, the paths in the arguments and in these variables are shown, as well as those in known ones. */
  readonly launchVariables?: readonly string[] | undefined;
  /** A cache to prefer to the home's. The command does not see it. */
  readonly cacheDirectory?: string | undefined;
  /** Steps to take before the container is entered. */
  readonly firstSteps?: readonly Step[] | undefined;
  /** A later one overrides an earlier one, and all of them override what is shared by default. */
  readonly shares?: readonly Share[];
  readonly layers?: Layers | undefined;
  readonly offline?: boolean | undefined;
  readonly unsharePid?: boolean | undefined;
  readonly devel?: boolean | undefined;
  /** Set only without a runtime. */
  readonly hostVariables?: readonly Assignment[];
  /** With a runtime: directories of the game's and the player's, for the end of LD_LIBRARY_PATH. */
  readonly libraryPath?: readonly string[];
  /** Set last of all. */
  readonly variables?: readonly Assignment[];
  /** For a variable that has none here, those that the environment names are carried in. */
  readonly modules?: readonly Module[];
  readonly removeGameOverlay?: boolean | undefined;
  readonly console?: Console;
  /** Of open files. The default is the caller's. */
  readonly fileLimit?: Limit | undefined;
  readonly passFds?: readonly number[];
  /** Descriptors that stay open, outside the command, until the container ends. */
  readonly hold?: readonly number[];
  readonly termination?: Termination | undefined;
  /** For `vessel ps`. The default name is the command's. */
  readonly name?: string | undefined;
  readonly appId?: string | undefined;
}
