// A bare container, for running a program of another system such as its localedef.
import { enterNamespaces } from "../plan/namespaces.ts";
import { inContainer, onHost } from "../plan/places.ts";
import type { Step } from "../plan/steps.ts";
import { type SystemEntry, systemEntries } from "../tree/system.ts";
import type { Tree } from "../tree/tree.ts";

/** Where such a program finds the one directory that it may write to. */
export const TREE_OUTPUT = "/run/output";

/** The steps that begin a container with an empty root. */
export function emptyRoot(): Step[] {
  return [
    { op: "stage" },
    { op: "mount", type: "tmpfs", target: inContainer("/"), flags: ["nosuid", "nodev"], options: "mode=755" },
  ];
}

export function mountSystemEntry(entry: SystemEntry, prefix = ""): Step {
  const target = inContainer(prefix + entry.path);
  if ("source" in entry) return { op: "bind", source: onHost(entry.source), target, restrictions: ["ro"] };
  // Below a prefix, an absolute link would lead to the container's own files.
  return { op: "symlink", target, text: entry.link.startsWith("/") ? prefix + entry.link : entry.link };
}

/** A system's programs, libraries and /etc, read-only below `mirror`. */
export function mirrorSystem(tree: Tree, mirror: string): Step[] {
  const etc = tree.realPath("/etc");
  const entries = [...systemEntries(tree), ...(etc ? [{ path: "/etc", source: tree.hostPath(etc) }] : [])];
  return entries.map((entry) => mountSystemEntry(entry, mirror));
}

/** Enters a root that `mounts` fill, with the host's `output` writable. */
export function enterMounts(mounts: readonly Step[], output: string): Step[] {
  return [
    ...enterNamespaces(["mount"]),
    ...emptyRoot(),
    ...mounts,
    { op: "bind", source: onHost("/dev"), target: inContainer("/dev") },
    { op: "bind", source: onHost(output), target: inContainer(TREE_OUTPUT) },
    { op: "switch-root", root: inContainer("/") },
  ];
}
