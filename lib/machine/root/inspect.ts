// Whether a directory can be a container's root. A wrong one is refused before anything in it is touched.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import { type Machine, needsRoot } from "../machine.ts";
import { isForeign } from "./ownership.ts";

function refusal(machine: Machine, cause: string, remedy: string): VesselError {
  const action = `Cannot ${machine.isBooted ? "boot" : "run"} ${quote(machine.root.path)}`;
  return new VesselError(`${action}: ${cause}`, { code: "ROOT_INVALID", remedy });
}

/** `hasUsr` is for an image whose /usr is a partition of its own. */
export function checkTree(machine: Machine, directory: string, hasUsr = false): void {
  const { pivotRoot, volatile } = machine.settings;
  const top = new Tree(directory).resolve(pivotRoot?.newRoot ?? "/");
  if (top?.type !== "directory")
    throw refusal(machine, `it has no directory ${quote(pivotRoot?.newRoot ?? "/")}`, "Check --pivot-root");
  const tree = new Tree(join(directory, top.path));
  const hasRelease = (): boolean => ["/etc/os-release", "/usr/lib/os-release"].some((path) => tree.typeOf(path));
  if (!hasUsr && machine.isBooted && machine.switches.checksOsRelease && !hasRelease())
    throw refusal(
      machine,
      "it has neither /etc/os-release nor /usr/lib/os-release",
      "Is it an operating system's tree?",
    );
  if (!hasUsr && !machine.isBooted && machine.options.ociBundle === undefined && !tree.typeOf("/usr"))
    throw refusal(machine, "it has no /usr", "Name an operating system's tree with --directory");
  if (volatile === "yes" && linkStatusOf(tree.hostPath("/bin"))?.type === "directory")
    throw refusal(machine, "--volatile=yes keeps only /usr, and its /bin is not in /usr", "Use --volatile=overlay");
}

/** A link here could put the kernel's file systems anywhere (runc CVE-2023-27561). */
export function checkMountPoints(machine: Machine, root: Tree): void {
  const wrong = ["/proc", "/sys", "/dev"].find(
    (path) => (linkStatusOf(root.hostPath(path))?.type ?? "directory") !== "directory",
  );
  if (wrong) throw refusal(machine, `its ${wrong} is not a directory`, "Replace that with an empty directory");
}

export function checkOwner(machine: Machine, directory: string): void {
  if (!isForeign(machine, directory) || machine.settings.ephemeral || machine.isRootReadOnly) return;
  const remedy = "Add --ephemeral, --volatile=overlay or --read-only, or make a tree of your own with --template";
  throw needsRoot(`Cannot run ${quote(directory)} writable`, "it belongs to another user", remedy);
}
