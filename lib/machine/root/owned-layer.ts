// Lets an ordinary user change a snapshot of somebody else's tree. overlayfs copies up only what has an owner
// in the container, so a cached layer goes on top: every directory, and the small files of /etc and /var,
// again as the user's own. Any other file can then be removed or replaced, though not changed in place.

import type { Inputs } from "../../cache/inputs.ts";
import { Cache } from "../../cache/store.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { copyFile, setModified } from "../../sys/copy.ts";
import { AT_FDCWD, closing, O_RDONLY, open, openAt } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { createFile, listIfPresent, MEBIBYTE, makeDirectory } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { canAccess, descriptorStatus, type FileStatus, linkStatusOf, requireStatus } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { writeAttribute } from "../../sys/xattrs.ts";
import { type Destination, type MirrorRules, mirrorTree } from "../../tree/mirror.ts";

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

/** The paths that the layer will have, each with a slash before it. */
function chooseEntries(tree: string, inputs: Inputs): Set<string> {
  const chosen = new Set<string>();
  const directories = [""];
  for (const directory of directories) {
    inputs.note(tree + directory);
    for (const { name, type } of listIfPresent(tree + directory)) {
      if (chosen.size === MOST_ENTRIES) return chosen;
      const path = `${directory}/${name}`;
      if (type === "directory") directories.push(path);
      if (type === "directory" || (type === "file" && CHANGING_FILES.test(path))) chosen.add(path);
    }
  }
  return chosen;
}

function copyDirectoryDetails({ mode, modified }: FileStatus, { parent, name }: Destination): void {
  syscall("fchmodat", parent, name, mode | OWNER_ALL);
  closing(openAt(parent, name, O_RDONLY | O_DIRECTORY), (fd) => setModified(fd, modified));
}

/** A directory that the user may not read starts out empty too. Any other is returned, open for reading. */
function startDirectory(from: string, to: string, status: FileStatus): number | undefined {
  makeDirectory(to);
  const original = orUndefined(() => open(from, O_RDONLY | O_DIRECTORY));
  if (original !== undefined) return original;
  orUndefined(() => writeAttribute(to, "user.overlay.opaque", Buffer.from("y")));
  copyDirectoryDetails(status, { parent: AT_FDCWD, name: to });
  return undefined;
}

function buildOwnedLayer(tree: string, layer: string, inputs: Inputs): void {
  const chosen = chooseEntries(tree, inputs);
  const rules: MirrorRules = {
    make({ path }) {
      const status = chosen.has(path) ? linkStatusOf(tree + path) : undefined;
      if (!status || (status.type !== "directory" && status.size > LARGEST_COPY)) return undefined;
      inputs.note(tree + path);
      if (status.type === "directory") return startDirectory(tree + path, layer + path, status);
      copyAsOwn(tree + path, layer + path, status);
      return undefined;
    },
    finishDirectory: (original, to) => copyDirectoryDetails(descriptorStatus(original), to),
  };
  const top = startDirectory(tree, layer, requireStatus(tree));
  if (top !== undefined) closing(top, () => mirrorTree(top, { parent: AT_FDCWD, name: layer }, rules));
}

/** Returns the layer's path, which is safe from collection until `cleanup` runs. */
export async function ownedLayer(tree: string, environment: Environment, cleanup: Cleanup): Promise<string> {
  const cache = new Cache(environment);
  const entry = await cache.obtain({
    kind: "adoption-layer",
    key: tree,
    build(directory: string, inputs: Inputs): null {
      buildOwnedLayer(tree, join(directory, LAYER), inputs);
      return null;
    },
  });
  cleanup.closeLater(entry.lock);
  await cache.tidy();
  return join(entry.directory, LAYER);
}
