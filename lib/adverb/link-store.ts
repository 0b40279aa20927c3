// Outside a container the links for each ABI live in the cache, where no exit has to clean up after them.

import type { Cache } from "../cache/store.ts";
import { makeDirectories, makeSymlink } from "../sys/files.ts";
import { dirname, join } from "../sys/paths.ts";
import type { AbiLinks } from "./abi-links.ts";

/** The loader splits its lists at these, and expands the last. */
export const NOT_FOR_LISTS = /[: $]/;

/** Returns the directory of links. */
export async function storeLinks({ links }: AbiLinks, cache: Cache): Promise<string> {
  const { directory } = await cache.obtain({
    kind: "links",
    key: links,
    unusableRoots: NOT_FOR_LISTS,
    build(directory) {
      for (const { path, text } of links) {
        makeDirectories(dirname(join(directory, path)));
        makeSymlink(text, join(directory, path));
      }
      return null;
    },
  });
  return directory;
}
