// The runtime's own copies of captured libraries. A game could still reach them through its RPATH, its own
// LD_LIBRARY_PATH or a fixed path, and would then mix an old library with new drivers.
import { dirname } from "../../sys/paths.ts";
import { hwcapsDirectories, loaderConfiguration } from "../ld-cache/configuration.ts";
import { isInProviderMount } from "../stack.ts";
import type { Collector } from "./collector.ts";
import { LIBC } from "./comparison-rules.ts";
import type { Library } from "./finder.ts";

/** Also those for particular processors, and those to which the RUNPATH of a captured library would lead. */
function directoriesWithCopies({ runtime, captured }: Collector): Set<string> {
  const { tree, directories } = runtime;
  const optimized = loaderConfiguration(tree).cache?.entries.filter(({ hardware }) => hardware !== 0n) ?? [];
  const byRunpath = [...captured.values()].filter(({ requester }) => requester?.runpath);
  const others = [...optimized, ...byRunpath].map(({ path }) => dirname(path));
  const all = [...directories, ...hwcapsDirectories(tree, directories), ...others];
  return new Set(all.flatMap((path) => tree.realPath(path) ?? []));
}

/** The real path of each of the runtime's copies, with the library that overrides it. */
function findShadowed({ runtime, captured }: Collector, directories: ReadonlySet<string>): Map<string, Library> {
  const shadowed = new Map<string, Library>();
  for (const directory of directories) {
    const entries = runtime.tree.entries(directory);
    for (const [name, library] of captured) {
      const copy = entries.has(name) ? runtime.identify(`${directory}/${name}`) : undefined;
      if (copy) shadowed.set(copy.realPath, library);
    }
  }
  return shadowed;
}

/** ldconfig lists a library by its SONAME, and by a link such as libfoo.so whose name is the start of that. */
function isListedByLdconfig(name: string, soname = name): boolean {
  return /^(lib|ld-).*\.so/.test(name) && (name === soname || (name.endsWith(".so") && soname.startsWith(name)));
}

/** Other names would be lost if the cache were regenerated inside. The loader searches its libc's directory anyway. */
function placeUnlisted({ runtime, captured, stack }: Collector): void {
  const libc = captured.get(LIBC) ?? runtime.locate(LIBC);
  if (!libc || !isInProviderMount(libc.realPath)) return;
  for (const [name, { soname, realPath }] of captured) {
    if (!isListedByLdconfig(name, soname)) stack.place(`${dirname(libc.realPath)}/${name}`, realPath);
  }
}

/** Makes each name of such a copy, its SONAME and any other link, lead to the provider's library. */
export function redirectShadowed(collector: Collector): void {
  const { runtime, captured, kept, stack } = collector;
  const directories = directoriesWithCopies(collector);
  const shadowed = findShadowed(collector, directories);
  for (const directory of directories) {
    for (const { name, type } of runtime.tree.entries(directory).values()) {
      const isLibraryLink = type === "symlink" && name.includes(".so") && !kept.has(name);
      if (!isLibraryLink && !captured.has(name)) continue;
      const path = `${directory}/${name}`;
      const successor = shadowed.get(runtime.tree.realPath(path) ?? "");
      if (successor) stack.place(path, (captured.get(name) ?? successor).realPath);
    }
  }
  placeUnlisted(collector);
}
