// The runtime's own copies of captured libraries. A game's RPATH or LD_LIBRARY_PATH could still reach them.
import { dirname } from "#path";
import { aliasDirectory } from "../stack.ts";
import type { Collector } from "./collector.ts";

/** The real path of each copy, with the captured name that leads to it. */
function removeCapturedNames({ runtime, captured, stack }: Collector): Map<string, string> {
  const copies = new Map<string, string>();
  for (const directory of runtime.directories) {
    const entries = runtime.tree.entries(directory);
    for (const name of captured.keys()) {
      const copy = entries.has(name) ? runtime.identify(`${directory}/${name}`) : undefined;
      if (!copy) continue;
      stack.remove(copy.path);
      copies.set(copy.realPath, name);
    }
  }
  return copies;
}

/** Removes them with all their links. A name that would be lost that way lives on as an alias. */
export function removeShadowed(collector: Collector): void {
  const { abi, runtime, captured, kept, stack } = collector;
  const copies = removeCapturedNames(collector);
  // One file may serve under two names, of which only one was captured.
  for (const name of kept) copies.delete(runtime.locate(name)?.realPath ?? "");

  const { directories } = runtime;
  for (const path of copies.keys()) if (directories.includes(dirname(path))) stack.remove(path);
  for (const directory of directories) {
    for (const { name, type } of runtime.tree.entries(directory).values()) {
      if (type !== "symlink" || captured.has(name) || !name.includes(".so")) continue;
      const successor = copies.get(runtime.tree.realPath(`${directory}/${name}`) ?? "");
      if (successor === undefined) continue;
      stack.remove(`${directory}/${name}`);
      stack.link(`${aliasDirectory(abi.tuple)}/${name}`, `../${successor}`);
    }
  }
}
