// The libraries that the loader adds to a program: LD_PRELOAD and LD_AUDIT.

import { log } from "../cli/log.ts";
import { InvalidValue } from "../cli/options.ts";
import { alternatives, quote } from "../cli/quote.ts";
import { ABIS } from "../graphics/abi.ts";
import { absolutePath } from "../sys/files.ts";
import { basename } from "../sys/paths.ts";
import type { AbiLinks, LinkedVariables, PathListItem } from "./abi-links.ts";

/** Each variable, with what the loader splits it at. */
export const MODULE_SEPARATORS = { LD_PRELOAD: /[: ]/, LD_AUDIT: /:/ } as const;
export type ModuleVariable = keyof typeof MODULE_SEPARATORS;
export const MODULE_VARIABLES = Object.keys(MODULE_SEPARATORS) as ModuleVariable[];

export const GAME_OVERLAY = "/gameoverlayrenderer.so";

export interface Module {
  readonly variable: ModuleVariable;
  readonly path: string;
  /** Set if the module is for programs of this ABI alone. */
  readonly tuple?: string | undefined;
}

export function splitModules(variable: ModuleVariable, list: string | undefined): Module[] {
  const paths = (list ?? "").split(MODULE_SEPARATORS[variable]).filter((path) => path !== "");
  return paths.map((path) => ({ variable, path }));
}

/** Reads MODULE, MODULE:abi=TUPLE or MODULE:arch=TUPLE. */
export function parseModule(variable: ModuleVariable, text: string): Module {
  const [path = "", ...suffixes] = text.split(":");
  if (suffixes.length === 0) return { variable, path };
  const tuple = /^(?:abi|arch)=(.*)$/s.exec(suffixes.join(":"))?.[1];
  const tuples = ABIS.map((abi) => abi.tuple);
  if (tuple !== undefined && tuples.includes(tuple)) return { variable, path, tuple };
  throw new InvalidValue(`a colon must be followed by abi= or arch=, and ${alternatives(tuples)}`);
}

function tupleOf({ variable, path, tuple }: Module): string | undefined {
  if (tuple !== undefined || variable !== "LD_PRELOAD") return tuple;
  return ABIS.find(({ steamDirectory }) => steamDirectory && path.endsWith(`/${steamDirectory}${GAME_OVERLAY}`))?.tuple;
}

function itemsFor(module: Module, links: AbiLinks): PathListItem[] {
  const { variable, path } = module;
  const tuple = tupleOf(module);
  const isSplit = MODULE_SEPARATORS[variable].test(path);
  const name = basename(path);
  // A link also carries a path that the loader would split, such as one with a space.
  const abis = ABIS.filter((abi) => (tuple === undefined ? isSplit : abi.tuple === tuple));
  const canLink =
    abis.length > 0 && path.includes("/") && !path.includes("$") && !MODULE_SEPARATORS[variable].test(name);
  if (canLink && abis.every((abi) => links.add(abi, name, absolutePath(path)))) return [{ link: name }];
  if (!isSplit) return [{ path }];
  log.warning(
    `Cannot put ${quote(path)} in ${variable}: the dynamic loader does not allow a colon or space in the path`,
  );
  return [];
}

/** Modules of one name and different ABIs become one item, at the place of the first. */
export function linkModules(modules: readonly Module[], links: AbiLinks, linked: LinkedVariables): void {
  for (const variable of MODULE_VARIABLES) {
    const given = modules.filter((module) => module.variable === variable && module.path !== "");
    if (given.length > 0)
      linked.set(
        variable,
        given.flatMap((module) => itemsFor(module, links)),
      );
  }
}
