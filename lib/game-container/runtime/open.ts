// Finds a runtime's files in whichever form it comes, and locks them for as long as the game runs.

import type { Cache } from "../../cache/store.ts";
import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { close, O_NONBLOCK, O_RDONLY, open } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { realPath } from "../../sys/files.ts";
import { tryLock } from "../../sys/locks.ts";
import { join } from "../../sys/paths.ts";
import { canAccess, exists, isDirectory, requireStatus } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import type { RuntimeSettings } from "../settings.ts";
import { LOCK_NAME, OWN_COPIES } from "./file-names.ts";

const MANIFESTS = ["usr-mtree.txt.gz", "usr-mtree.txt"];

const MISSING = {
  code: "RUNTIME_MISSING",
  remedy:
    "Give a directory that contains a root file system or a /usr, or omit the runtime to use the host's libraries",
} as const;

function requireDirectory(path: string): string {
  const action = `Cannot use the runtime ${quote(path)}`;
  const { type } = attempt(action, MISSING, () => requireStatus(path));
  if (type !== "directory") throw new VesselError(`${action}: it is not a directory`, MISSING);
  if (!canAccess(path, "read") || !canAccess(path, "execute"))
    throw new VesselError(`${action}: permission is denied`, MISSING);
  return realPath(path) ?? path;
}

function treeAt(root: string): Tree {
  return new Tree(root, new Tree(root).typeOf("/usr/bin") === "directory" ? "sysroot" : "usr");
}

/** Whoever changes or deletes a runtime holds this lock exclusively. Without the file there is none to take. */
function lockRuntime(tree: Tree): number[] {
  const path = tree.locateFile(`/${LOCK_NAME}`) ?? tree.locateFile(`/usr/${LOCK_NAME}`);
  const fd = path === undefined ? undefined : orUndefined(() => open(path, O_RDONLY | O_NONBLOCK));
  if (fd === undefined) return [];
  if (orUndefined(() => tryLock(fd, "shared")) !== false) return [fd];
  throw new VesselError(`Cannot use the runtime ${quote(tree.root)}: it is being changed or deleted`, {
    code: "RUNTIME_BUSY",
    remedy: "Try again when Steam has finished updating it",
  });
}

async function openCopy(
  source: Tree,
  manifest: string | undefined,
  settings: RuntimeSettings,
  cache: Cache,
): Promise<Tree> {
  const { directory } = await cache.obtain({
    kind: "runtime",
    key: [source.root, manifest],
    preferredRoot: settings.variableDirectory && join(settings.variableDirectory, OWN_COPIES),
    isExecuted: true,
    checkedDepth: 0,
    async build(directory, inputs) {
      const { assembleRuntime } = await import("./assemble.ts");
      assembleRuntime(new Tree(source.root, source.layout, inputs), manifest, join(directory, "files"), inputs);
      return null;
    },
  });
  return new Tree(join(directory, "files"), manifest ? "usr" : source.layout);
}

export interface OpenRuntime {
  readonly tree: Tree;
  readonly locks: readonly number[];
}

export async function openRuntime(settings: RuntimeSettings, cache: Cache): Promise<OpenRuntime> {
  const { source, variableDirectory } = settings;
  const unpacked =
    "archive" in source ? (await import("./archive.ts")).unpackOnce(source, variableDirectory) : undefined;
  const directory = requireDirectory("directory" in source ? source.directory : (unpacked ?? ""));
  const manifest = MANIFESTS.map((name) => join(directory, name)).find(exists);
  const files = join(directory, "files");
  const original = treeAt(manifest || isDirectory(files) ? requireDirectory(files) : directory);
  if (!manifest && original.typeOf("/usr/bin") !== "directory") {
    throw new VesselError(`Cannot use the runtime ${quote(directory)}: it has neither bin/ nor usr/bin/`, {
      ...MISSING,
      code: "RUNTIME_INVALID",
    });
  }

  const locks = lockRuntime(original);
  const tree = manifest || settings.copy ? await openCopy(original, manifest, settings, cache) : original;
  if (variableDirectory !== undefined && (settings.collectCopies || settings.collectUnpacked)) {
    (await import("./garbage.ts")).collectRuntimes(variableDirectory, settings, directory);
  }
  // A game that runs from a copy leaves the original free to be updated.
  if (tree !== original) locks.splice(0).forEach(close);
  return { tree, locks };
}
