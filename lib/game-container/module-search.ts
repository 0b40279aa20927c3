// Finds out which file each ABI's loader would take for a module, as the host's loader would.

import type { Module } from "../adverb/modules.ts";
import { ABIS } from "../graphics/abi.ts";
import { abiOfFile, findModule } from "../graphics/modules.ts";
import { basename } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import type { Tree } from "../tree/tree.ts";

const ABI_TOKEN = /\$(LIB\b|PLATFORM\b|\{LIB\}|\{PLATFORM\})/g;

function perAbi(tree: Tree, module: Module, environment: Environment): Module[] {
  return ABIS.flatMap((abi) => {
    const path = findModule(tree, module.path, abi, environment);
    return path === undefined ? [] : [{ ...module, path, tuple: abi.tuple }];
  });
}

/** Two files of one name are a pair, such as lib32/libMangoHud.so and lib/libMangoHud.so. */
function withTupleIfPaired(module: Module, all: readonly Module[], host: Tree): Module {
  const isPaired = all.some(({ path }) => path !== module.path && basename(path) === basename(module.path));
  const file = isPaired && module.path.startsWith("/") ? host.locateFile(module.path) : undefined;
  return file === undefined ? module : { ...module, tuple: abiOfFile(file)?.tuple };
}

/** A bare name stays one if the container's own system has it. What is not found anywhere stays as it is. */
export function searchModules(
  modules: readonly Module[],
  host: Tree,
  runtime: Tree | undefined,
  environment: Environment,
): Module[] {
  return modules.flatMap((module) => {
    const isBare = !module.path.includes("/");
    if (isBare && (!runtime || perAbi(runtime, module, new Map()).length > 0)) return [module];
    if (!isBare && !module.path.includes("$")) return [withTupleIfPaired(module, modules, host)];
    const hasOtherToken = module.path.replace(ABI_TOKEN, "").includes("$");
    const found = hasOtherToken ? [] : perAbi(host, module, environment);
    return found.length > 0 ? found : [module];
  });
}
