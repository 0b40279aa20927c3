// Plans a supervised command outside any container.
import { Cache } from "../cache/store.ts";
import { commandSteps } from "../plan/command.ts";
import type { DescriptorMove, HelperPlan, Termination } from "../plan/steps.ts";
import { absolutePath } from "../sys/files.ts";
import { splitPathList } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { SIGNAL } from "../sys/signals.ts";
import { exists } from "../sys/status.ts";
import { AbiLinks, applyLinkedVariables, type LinkedVariables } from "./abi-links.ts";
import { type Console, commandInConsole, consoleMoves } from "./console.ts";
import { linkModules, type Module } from "./modules.ts";
import { linkSdl, linkVdpau } from "./runtime-libraries.ts";

export const EX_UNAVAILABLE = 69;

export interface AdverbSettings {
  readonly command: readonly string[];
  /** Ours, which is where the command is looked for and the cache is found. */
  readonly environment: Environment;
  /** The command's, before this plan adds to it. */
  readonly variables: Environment;
  readonly console: Console;
  readonly moves: readonly DescriptorMove[];
  readonly hold: readonly number[];
  readonly modules: readonly Module[];
  readonly overridesPath: string | undefined;
  readonly generateLocales: boolean;
  readonly subreaper: boolean;
  readonly termination: Termination | undefined;
  /** The pid of the parent whose end counts as SIGTERM. */
  readonly exitWithParent: number | undefined;
  readonly notExecutableStatus: number | undefined;
}

async function addLibraries(settings: AdverbSettings, variables: Map<string, string>, cache: Cache): Promise<void> {
  const links = new AbiLinks();
  const linked: LinkedVariables = new Map();
  const search = { overrides: settings.overridesPath ? absolutePath(settings.overridesPath) : undefined, exists };
  linkSdl(variables, search, links, linked);
  linkVdpau(search, links, linked);
  linkModules(settings.modules, links, linked);
  const directory = links.isEmpty ? "" : await (await import("./link-store.ts")).storeLinks(links, cache);
  applyLinkedVariables(linked, directory, variables);
}

async function addLocales(variables: Map<string, string>, cache: Cache): Promise<void> {
  const { provideLocales } = await import("./locales/provide.ts");
  const searched = splitPathList(variables.get("LOCPATH")).map(absolutePath);
  const system = { root: "/", layout: "sysroot" } as const;
  const directory = await provideLocales(
    { environment: variables, system, searched, inParallel: true, isListed: true },
    cache,
  );
  if (directory) variables.set("LOCPATH", [directory, ...searched].join(":"));
}

export async function planAdverb(settings: AdverbSettings): Promise<HelperPlan> {
  const { environment, console, termination, exitWithParent, notExecutableStatus } = settings;
  const cache = new Cache(environment);
  const variables = new Map(settings.variables);
  await addLibraries(settings, variables, cache);
  if (settings.generateLocales) await addLocales(variables, cache);
  await cache.tidy();

  const command = commandSteps({
    argv: commandInConsole(settings.command, console),
    environment: variables,
    searchPath: variables.get("PATH") ?? environment.get("PATH"),
    moves: [...consoleMoves(console), ...settings.moves],
    notExecutableStatus,
  });
  const supervise = {
    op: "supervise",
    subreaper: settings.subreaper || termination !== undefined,
    termination,
    exitWithParent,
    orphanSignal: exitWithParent === undefined ? undefined : SIGNAL.TERM,
    hold: [...settings.hold, ...cache.locks],
  } as const;
  return { steps: [{ op: "name", name: "vessel-adverb" }, supervise, ...command], failureStatus: EX_UNAVAILABLE };
}
