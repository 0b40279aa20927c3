// Other names for a library, such as libbz2.so.1 for libbz2.so.1.0, on which distributions disagree.
import { quote } from "../../cli/quote.ts";
import { isObject } from "../../sys/json.ts";
import type { Tree } from "../../tree/tree.ts";
import { aliasDirectory } from "../stack.ts";
import { itemsOf, readJsonObject, type Warn, warnOfFormat } from "../text-files.ts";
import type { Collector } from "./collector.ts";

const ABI_FILE = "/usr/lib/steamrt/steam-runtime-abi.json";

/** Each alias with the SONAME that it stands for. */
export type Aliases = ReadonlyMap<string, string>;

function isFileName(name: unknown): name is string {
  return typeof name === "string" && /^[^/\0]{1,255}$/.test(name) && name !== "." && name !== "..";
}

export function readAliases(runtime: Tree, warn: Warn): Aliases {
  const description = warnOfFormat(`the runtime's ${quote(ABI_FILE)}`, warn, () =>
    runtime.resolve(ABI_FILE) ? readJsonObject(runtime, ABI_FILE) : undefined,
  );
  const aliases = new Map<string, string>();
  for (const item of itemsOf(description?.shared_libraries).filter(isObject)) {
    for (const [soname, details] of Object.entries(item)) {
      if (!isFileName(soname) || !isObject(details)) continue;
      for (const alias of itemsOf(details.aliases).filter(isFileName)) aliases.set(alias, soname);
    }
  }
  return aliases;
}

export function linkAliases({ abi, captured, runtime, stack }: Collector, aliases: Aliases): void {
  for (const [alias, soname] of aliases) {
    const target = captured.has(soname) ? `../${soname}` : runtime.locate(soname)?.path;
    if (target !== undefined) stack.link(`${aliasDirectory(abi.tuple)}/${alias}`, target);
  }
}
