// Where the cache lives: the first of these places that is ours alone and can be written.

import { orUndefined } from "../sys/errno.ts";
import { listIfPresent, makeDirectory, randomHex } from "../sys/files.ts";
import { dirname, join } from "../sys/paths.ts";
import { type Environment, ownIds } from "../sys/self.ts";
import { type FileStatus, linkStatusOf, statusOf } from "../sys/status.ts";
import { absoluteVariable, userDirectory } from "../sys/user.ts";

const TEMPORARY_PREFIX = "vessel-cache-";
const WRITABLE_BY_OTHERS = 0o022;

function isPrivate(status: FileStatus | undefined): boolean {
  return status?.type === "directory" && status.uid === ownIds().uid && (status.mode & WRITABLE_BY_OTHERS) === 0;
}

/** Under sudo the home may be somebody else's, whose cache root must neither trust nor fill. */
function isOursToUse(directory: string): boolean {
  const status = statusOf(directory);
  if (status) return isPrivate(status);
  let ancestor = dirname(directory);
  while (ancestor !== "/" && !statusOf(ancestor)) ancestor = dirname(ancestor);
  return statusOf(ancestor)?.uid === ownIds().uid;
}

function temporaryParents(environment: Environment): string[] {
  return [...new Set([absoluteVariable(environment, "TMPDIR") ?? "/tmp", "/var/tmp", "/dev/shm"])];
}

/** Its name is random, so that nobody can prepare it; a later launch finds it by its owner. */
function existingTemporary(parent: string): string | undefined {
  const candidates = listIfPresent(parent).filter(({ name }) => name.startsWith(TEMPORARY_PREFIX));
  return candidates.map(({ name }) => join(parent, name)).find((path) => isPrivate(linkStatusOf(path)));
}

function newTemporary(parent: string): string | undefined {
  const path = join(parent, TEMPORARY_PREFIX + randomHex(8));
  return orUndefined(() => {
    makeDirectory(path, 0o700);
    return path;
  });
}

/** In order of preference. Later ones are not even looked at unless the caller asks for them. */
export function* cacheDirectories(environment: Environment, missing: "create" | "skip" = "create"): Generator<string> {
  const cacheHome = userDirectory(environment, "cache");
  const runtimeDirectory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  for (const path of [
    cacheHome && join(cacheHome, "vessel"),
    runtimeDirectory && join(runtimeDirectory, "vessel-cache"),
  ]) {
    if (path && isOursToUse(path)) yield path;
  }
  for (const parent of temporaryParents(environment)) {
    const path = existingTemporary(parent) ?? (missing === "create" ? newTemporary(parent) : undefined);
    if (path) yield path;
  }
}
