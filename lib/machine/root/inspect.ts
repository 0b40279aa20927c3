// Whether a directory can be a container's root. A wrong one is refused before anything in it is touched.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import type { MachineSettings } from "../settings/settings.ts";
import { needsRoot } from "../users/setup-privileges.ts";

export interface TreeDemands {
  /** For messages. */
  readonly rootPath: string;
  readonly settings: Pick<MachineSettings, "pivotRoot" | "volatile">;
  readonly isBooted: boolean;
  /** What marks the tree as an operating system's, if anything has to. */
  readonly mark: "os-release" | "usr" | undefined;
}

function refusal({ isBooted, rootPath }: TreeDemands, cause: string, remedy: string): VesselError {
  const action = `Cannot ${isBooted ? "boot" : "run"} ${quote(rootPath)}`;
  return new VesselError(`${action}: ${cause}`, { code: "ROOT_INVALID", remedy });
}

/** `hasUsr` is for an image whose /usr is a partition of its own. */
export function checkTree(demands: TreeDemands, directory: string, hasUsr = false): void {
  const { pivotRoot, volatile } = demands.settings;
  const mark = hasUsr ? undefined : demands.mark;
  const top = new Tree(directory).resolve(pivotRoot?.newRoot ?? "/");
  if (top?.type !== "directory")
    throw refusal(demands, `it has no directory ${quote(pivotRoot?.newRoot ?? "/")}`, "Check --pivot-root");
  const tree = new Tree(join(directory, top.path));
  const hasRelease = (): boolean => ["/etc/os-release", "/usr/lib/os-release"].some((path) => tree.typeOf(path));
  if (mark === "os-release" && !hasRelease())
    throw refusal(
      demands,
      "it has neither /etc/os-release nor /usr/lib/os-release",
      "Check that it contains a Linux root file system",
    );
  // A NixOS container starts with little but an os-release, which may be a link into the store that is yet to be bound.
  const namesRelease = (): boolean => tree.list("/etc").some(({ name }) => name === "os-release");
  if (mark === "usr" && !tree.typeOf("/usr") && !namesRelease())
    throw refusal(
      demands,
      "it has no /usr and no /etc/os-release",
      "Use --directory with a directory that contains a Linux root file system",
    );
  if (volatile === "yes" && linkStatusOf(tree.hostPath("/bin"))?.type === "directory")
    throw refusal(demands, "--volatile=yes keeps only /usr, and its /bin is not in /usr", "Use --volatile=overlay");
}

/** A link here could put the kernel's file systems anywhere (runc CVE-2023-27561). */
export function checkMountPoints(demands: TreeDemands, root: Tree): void {
  const wrong = ["/proc", "/sys", "/dev"].find(
    (path) => (linkStatusOf(root.hostPath(path))?.type ?? "directory") !== "directory",
  );
  if (wrong) throw refusal(demands, `its ${wrong} is not a directory`, "Replace that with an empty directory");
}

export function foreignTreeRefusal(directory: string): VesselError {
  const remedy = "Add --ephemeral, --volatile=overlay or --read-only, or make your own copy with --template";
  return needsRoot(`Cannot run ${quote(directory)} writable`, "it belongs to another user", remedy);
}
