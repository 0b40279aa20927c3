// The runtime's own copies of captured libraries. A game could still reach them through its RPATH, its own
// LD_LIBRARY_PATH or a fixed path, and would then mix an old library with new drivers.
import type { Collector } from "./collector.ts";
import type { Library } from "./finder.ts";

/** The real path of each of the runtime's copies, with the library that overrides it. */
function findShadowed({ runtime, captured }: Collector): Map<string, Library> {
  const shadowed = new Map<string, Library>();
  for (const directory of runtime.directories) {
    const entries = runtime.tree.entries(directory);
    for (const [name, library] of captured) {
      const copy = entries.has(name) ? runtime.identify(`${directory}/${name}`) : undefined;
      if (copy) shadowed.set(copy.realPath, library);
    }
  }
  return shadowed;
}

/** Makes each name of such a copy, its SONAME and any other link, lead to the provider's library. */
export function redirectShadowed(collector: Collector): void {
  const { runtime, captured, kept, stack } = collector;
  const shadowed = findShadowed(collector);
  for (const directory of runtime.directories) {
    for (const { name, type } of runtime.tree.entries(directory).values()) {
      const isLibraryLink = type === "symlink" && name.includes(".so") && !kept.has(name);
      if (!isLibraryLink && !captured.has(name)) continue;
      const path = `${directory}/${name}`;
      const successor = shadowed.get(runtime.tree.realPath(path) ?? "");
      if (successor) stack.place(path, (captured.get(name) ?? successor).realPath);
    }
  }
}
