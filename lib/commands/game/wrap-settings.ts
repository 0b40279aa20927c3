// Turns wrap's options, with their defaults and older spellings, into the settings of a container.

import { type Console, chooseConsole, NO_CONSOLE, requireCommand, SHELL_NEEDS_TERMINAL } from "../../adverb/console.ts";
import { terminationAfter } from "../../adverb/supervision.ts";
import type { Invocation } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import type { Parsed, Values } from "../../cli/options.ts";
import { parseValue } from "../../cli/parse.ts";
import { steamAppName } from "../../game-container/home.ts";
import {
  type GameSettings,
  type Home,
  RUNTIME_DEFAULTS,
  type RuntimeSettings,
  type RuntimeSource,
} from "../../game-container/settings.ts";
import { homesDirectory } from "../../player/places.ts";
import { absolutePath } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { WRAP_OPTIONS } from "./wrap-options.ts";

export type ParsedWrap = Parsed<typeof WRAP_OPTIONS>;
type Options = Values<typeof WRAP_OPTIONS>;

/** Of several options about one thing, the last on the command line, which beats any variable. */
function lastOf({ uses }: ParsedWrap, ...keys: (keyof Options)[]): keyof Options | undefined {
  return uses.findLast(({ key }) => keys.includes(key))?.key;
}

function steamAppId(options: Options, environment: Environment): string | undefined {
  if (options.steamAppId) return options.steamAppId;
  const variable = ["STEAM_COMPAT_APP_ID", "SteamAppId"].find((name) => environment.get(name));
  return variable && String(parseValue(WRAP_OPTIONS.steamAppId, environment.get(variable) ?? "", variable));
}

function chooseHome(parsed: ParsedWrap, appId: string | undefined, environment: Environment): Home {
  const { shareHome, home, freedesktopAppId, batch, launcher } = parsed.options;
  const isOverruled = lastOf(parsed, "home") !== undefined && lastOf(parsed, "shareHome") === undefined;
  if (shareHome && !isOverruled) return { kind: "shared" };
  if (home) return { kind: "private", directory: absolutePath(home) };
  if (shareHome !== false) return { kind: "shared" };
  const appName = freedesktopAppId || (appId && steamAppName(appId));
  if (appName) return { kind: "private", directory: join(homesDirectory(environment), appName) };
  if (batch || launcher) return { kind: "temporary" };
  throw new UsageError(
    "Cannot choose a private home: no app id was given",
    "Add --steam-app-id, --freedesktop-app-id or --home",
  );
}

function runtimeSource(parsed: ParsedWrap): RuntimeSource | undefined {
  const { runtime, runtimeArchive, runtimeBase, runtimeId } = parsed.options;
  const inBase = (path: string): string =>
    absolutePath(runtimeBase && !path.startsWith("/") ? join(runtimeBase, path) : path);
  const given = lastOf(parsed, "runtime", "runtimeArchive");
  if (runtime && runtimeArchive && (!given || (lastOf(parsed, "runtime") && lastOf(parsed, "runtimeArchive")))) {
    throw new UsageError("Cannot use both a runtime and a runtime archive");
  }
  if (runtimeArchive && given !== "runtime") return { archive: inBase(runtimeArchive), id: runtimeId || undefined };
  return runtime ? { directory: inBase(runtime) } : undefined;
}

function graphicsProvider(parsed: ParsedWrap): string | undefined {
  const { graphicsProvider: named, hostGraphics } = parsed.options;
  if (named !== undefined && lastOf(parsed, "graphicsProvider", "hostGraphics") !== "hostGraphics")
    return named || undefined;
  return hostGraphics === false ? undefined : "/";
}

function runtimeSettings(parsed: ParsedWrap): RuntimeSettings | undefined {
  const { options } = parsed;
  const source = runtimeSource(parsed);
  const isOldSpelling =
    options.copyRuntimeInto !== undefined && lastOf(parsed, "copyRuntime", "copyRuntimeInto") !== "copyRuntime";
  const copy = isOldSpelling ? options.copyRuntimeInto !== "" : (options.copyRuntime ?? false);
  const variableDirectory = (isOldSpelling && options.copyRuntimeInto) || options.variableDir;
  if (copy && !variableDirectory) throw new UsageError("Cannot copy the runtime without --variable-dir");
  return (
    source && {
      source,
      variableDirectory: variableDirectory ? absolutePath(variableDirectory) : undefined,
      copy,
      collectCopies: options.gcRuntimes ?? RUNTIME_DEFAULTS.collectCopies,
      collectUnpacked: options.gcLegacyRuntimes ?? RUNTIME_DEFAULTS.collectUnpacked,
      graphicsProvider: graphicsProvider(parsed),
      importVulkanLayers: options.importVulkanLayers ?? RUNTIME_DEFAULTS.importVulkanLayers,
      importOpenXrRuntimes: options.importOpenxrRuntimes ?? RUNTIME_DEFAULTS.importOpenXrRuntimes,
      importCaCertificates: options.importCaCerts ?? RUNTIME_DEFAULTS.importCaCertificates,
      generateLocales: options.generateLocales ?? RUNTIME_DEFAULTS.generateLocales,
      inParallel: !options.singleThread && !options.deterministic,
    }
  );
}

function consoleOf(parsed: ParsedWrap): Console {
  const { batch, launcher, shell, terminal } = parsed.options;
  if (batch || launcher) return NO_CONSOLE;
  const shortcut = lastOf(parsed, "xterm", "interactive", "terminal");
  const impliedTerminal = (shortcut === "xterm" && "xterm") || (shortcut === "interactive" && "tty") || undefined;
  const console = chooseConsole(shell ?? (impliedTerminal && "instead"), impliedTerminal ?? terminal);
  if (!console) throw new UsageError(SHELL_NEEDS_TERMINAL.message, SHELL_NEEDS_TERMINAL.remedy);
  return console;
}

export function wrapSettings(parsed: ParsedWrap, { environment, self }: Invocation): GameSettings {
  const { options, uses, operands } = parsed;
  const console = consoleOf(parsed);
  if (!options.launcher && !options.onlyPrepare) requireCommand(operands, console);
  const appId = steamAppId(options, environment);
  return {
    command: options.launcher ? ["launcher", ...operands] : operands,
    runsSelf: options.launcher,
    onlyPrepare: options.onlyPrepare,
    environment,
    self,
    home: chooseHome(parsed, appId, environment),
    runtime: runtimeSettings(parsed),
    shares: options.filesystem.map((path) => ({ path, access: "rw" })),
    unsharePid: options.sharePid === false,
    devel: options.devel,
    hostVariables: options.envIfHost,
    modules: uses.flatMap(({ value }) => (Array.isArray(value) ? value : [])),
    removeGameOverlay: options.removeGameOverlay,
    console,
    passFds: options.passFd,
    termination: terminationAfter(options.terminateTimeout, options.terminateIdleTimeout),
    appId,
  };
}
