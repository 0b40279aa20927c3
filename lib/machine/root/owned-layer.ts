// Lets an ordinary user change a snapshot of somebody else's tree. overlayfs copies up only what has an owner
// in the container, so a cached layer goes on top: every directory, and the small files of /etc and /var,
// again as the user's own. Any other file can then be removed or replaced, though not changed in place.

import type { Inputs } from "../../cache/inputs.ts";
import { Cache } from "../../cache/store.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { copyFile, setModified } from "../../sys/copy.ts";
import { AT_FDCWD, closing, O_RDONLY, open } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { createFile, listDirectory, MEBIBYTE, makeDirectory } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { canAccess, type FileStatus, linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { writeAttribute } from "../../sys/xattrs.ts";

const LAYER = "layer";
const CHANGING_FILES = /^\/(etc|var)\//;
const LARGEST_COPY = MEBIBYTE;
/** Shallow entries come first, so a huge tree loses only its depths. */
const MOST_ENTRIES = 20_000;
const OWNER_ALL = 0o700;

/** What the user may not read, such as /etc/shadow or a lock file, starts out empty. */
function copyAsOwn(from: string, to: string, { mode }: FileStatus): void {
  if (canAccess(from, "read")) copyFile(from, to);
  else createFile(to, "", mode & 0o777);
}

function buildLayer(tree: string, layer: string, inputs: Inputs): void {
  const directories: [path: string, status: FileStatus | undefined][] = [["", linkStatusOf(tree)]];
  let budget = MOST_ENTRIES;
  makeDirectory(layer);
  for (const [directory] of directories) {
    inputs.note(tree + directory);
    const entries = orUndefined(() => listDirectory(tree + directory));
    if (!entries) orUndefined(() => writeAttribute(layer + directory, "user.overlay.opaque", Buffer.from("y")));
    for (const { name, type } of entries ?? []) {
      const path = `${directory}/${name}`;
      const isWanted = type === "directory" || (type === "file" && CHANGING_FILES.test(path));
      const status = isWanted && budget-- > 0 ? linkStatusOf(tree + path) : undefined;
      if (status?.type === "directory") {
        makeDirectory(layer + path);
        directories.push([path, status]);
      } else if (status && status.size <= LARGEST_COPY) {
        inputs.note(tree + path);
        copyAsOwn(tree + path, layer + path, status);
      }
    }
  }
  for (const [path, status] of directories) if (status) copyDirectoryDetails(layer + path, status);
}

function copyDirectoryDetails(path: string, { mode, modified }: FileStatus): void {
  syscall("fchmodat", AT_FDCWD, path, mode | OWNER_ALL);
  closing(open(path, O_RDONLY | O_DIRECTORY), (fd) => setModified(fd, modified));
}

/** Returns the layer's path, which is safe from collection until `cleanup` runs. */
export async function ownedLayer(tree: string, environment: Environment, cleanup: Cleanup): Promise<string> {
  const cache = new Cache(environment);
  const entry = await cache.obtain({
    kind: "adoption-layer",
    key: tree,
    build(directory: string, inputs: Inputs): null {
      buildLayer(tree, join(directory, LAYER), inputs);
      return null;
    },
  });
  cleanup.closeLater(entry.lock);
  await cache.tidy();
  return join(entry.directory, LAYER);
}
