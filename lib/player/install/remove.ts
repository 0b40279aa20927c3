// Removes what a manifest lists, one name at a time: never a tree, and nothing that has been replaced since.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { AT_FDCWD, AT_REMOVEDIR } from "../../sys/descriptors.ts";
import { readLink, removeFile } from "../../sys/files.ts";
import { withDirectoryLocked } from "../../sys/locks.ts";
import { dirname, isAbsolute, isWithin, join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { removeTemporaryFiles } from "../../sys/temporary-files.ts";
import { TOOL_DIRECTORY } from "./contents.ts";
import { type InstallManifest, MANIFEST } from "./manifest.ts";

export function locate(prefix: string, path: string): string {
  return join(isAbsolute(path) ? "/" : prefix, path, ".");
}

/** Leaves the directories. */
export function removeListed(prefix: string, { files, links }: InstallManifest): void {
  for (const [path, text] of links) if (readLink(locate(prefix, path)) === text) removeFile(locate(prefix, path));
  for (const path of files.map((file) => locate(prefix, file)).reverse()) {
    // Whatever a manifest says, these are the only places where we put files.
    const isOurs = isWithin(path, prefix) || dirname(path).endsWith(`/${TOOL_DIRECTORY}`);
    if (isOurs && linkStatusOf(path)?.type === "file") removeFile(path);
  }
}

export function removeInstallation(prefix: string, manifest: InstallManifest): void {
  attempt(`Cannot uninstall from ${quote(prefix)}`, { code: "UNINSTALL_FAILED" }, () =>
    withDirectoryLocked(prefix, () => {
      removeTemporaryFiles([MANIFEST, ...manifest.files, ...manifest.links.keys()].map((path) => locate(prefix, path)));
      removeListed(prefix, manifest);
      removeFile(join(prefix, MANIFEST));
      // Innermost first. One that holds anything else refuses, and stays.
      const directories = [dirname(MANIFEST), ...manifest.directories].map((path) => locate(prefix, path));
      for (const path of directories.sort().reverse()) trySyscall("unlinkat", AT_FDCWD, path, AT_REMOVEDIR);
    }),
  );
}
