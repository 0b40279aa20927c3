// Puts the container's root together. Each layer is mounted on top of the one before.
import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { inArea, inContainer, inScratch, onHost, type Place, SCRATCH_AREA } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { realPath } from "../../sys/files.ts";
import type { Tree } from "../../tree/tree.ts";
import { tmpfs } from "../mounts/api.ts";
import { addCustomMounts } from "../mounts/custom.ts";
import type { Boot, Session } from "../run/boot.ts";
import { IDS_PER_CONTAINER } from "../settings/values.ts";
import { containerMapping, mappingNamespace } from "../users/id-mapping.ts";
import { shiftOfTree } from "../users/identity.ts";
import { checkMountPoints } from "./inspect.ts";
import { rootOverlaySteps } from "./snapshot.ts";

const ROOT = inContainer("/");
const VOLATILE_TMPFS = "mode=755,size=25%,nr_inodes=1m";
const SKELETON: Readonly<Record<string, number>> = {
  "/usr": 0o755,
  "/var": 0o755,
  "/etc": 0o755,
  "/root": 0o750,
  "/proc": 0o555,
  "/sys": 0o555,
  "/dev": 0o555,
  "/run": 0o555,
};
const LOADER_DIRECTORIES = ["/usr/lib64", "/usr/lib/x86_64-linux-gnu", "/usr/lib"];

/** Whether the root, and so /etc, can be written once it is put together. */
export function isRootWritable({ machine, source, snapshot }: Session): boolean {
  const { volatile = "no", readOnly, mounts = [] } = machine.settings;
  const replacement = mounts.findLast(({ target }) => target === "/");
  if (replacement) return !("readOnly" in replacement && replacement.readOnly);
  return volatile === "no" ? !readOnly && (!source.readOnly || snapshot !== undefined) : volatile !== "state";
}

function ownersRefusal({ machine }: Boot, cause: string, remedy: string): VesselError {
  const action = `Cannot fit the owners of ${quote(machine.root.path)} to the container's ids`;
  return new VesselError(`${action}: ${cause}`, { code: "OWNERSHIP_FAILED", remedy });
}

/** Returns the namespace through which the tree is now shown, if it is. */
function mapOwners(boot: Boot, tree: string): number | undefined {
  const { machine, identity, stage } = boot;
  const { ownership } = identity;
  if (ownership === "off" || ownership === "chown" || shiftOfTree(tree) === identity.root.uid) return undefined;
  const base = shiftOfTree(tree);
  if (base !== 0 && !machine.settings.ephemeral && !machine.isRootReadOnly) {
    if (ownership === "auto") return undefined;
    throw ownersRefusal(
      boot,
      `they have been shifted to ${base}`,
      "Undo that with --private-users=0 --private-users-ownership=chown",
    );
  }
  const idMap = mappingNamespace(containerMapping(identity, base), machine.untilReboot);
  const failure = stage.attempt([{ op: "bind", source: ROOT, target: ROOT, idMap }]);
  if (failure && ownership === "map")
    throw ownersRefusal(
      boot,
      "its file system or the kernel has no ID-mapped mounts",
      "Use --private-users-ownership=chown",
    );
  return failure ? undefined : idMap;
}

async function changeOwners(boot: Boot): Promise<void> {
  const { machine, identity, source, stage } = boot;
  const shift = identity.root.uid;
  if (identity.ownership === "off" || shiftOfTree(stage.view().root) === shift) return;
  if (shift % IDS_PER_CONTAINER !== 0 || identity.uids[0]?.count !== IDS_PER_CONTAINER)
    throw ownersRefusal(boot, "that takes a range of 65536 ids which starts at a multiple of 65536", "Use -U");
  if ((source.readOnly || machine.isRootReadOnly) && !machine.settings.ephemeral)
    throw ownersRefusal(boot, "it is read-only, and cannot be ID-mapped", "Add --ephemeral");
  if (machine.isDryRun) return;
  const { shiftTree } = await import("../users/shift-tree.ts");
  const writablePartitions = source.partitions.filter(({ readOnly }) => !readOnly).map((partition) => partition.source);
  for (const tree of [...writablePartitions, stage.view().root]) shiftTree(tree, shift, () => machine.throwIfStopped());
}

/** Returns the namespace through which owners are shown, if there is one. */
async function mountTree(boot: Boot): Promise<number | undefined> {
  const { snapshot, source, stage } = boot;
  const tree = snapshot?.copy ?? source.root;
  const failure = { action: `Cannot use ${quote(boot.machine.root.path)} as the container's root` };
  stage.add([
    { op: "bind", source: onHost(tree), target: ROOT, failure },
    { op: "attributes", target: ROOT, recursive: true, propagation: "private" },
  ]);
  const idMap = mapOwners(boot, tree);
  if (snapshot && snapshot.copy === undefined && !(await snapshot.overlay(boot))) return mountTree(boot);
  if (idMap === undefined) await changeOwners(boot);
  return idMap;
}

/** Keeps the root as it is now within reach, for steps that go on to cover it. */
function setAside(name: string): [Step, (path: string) => Place] {
  return [
    { op: "bind", source: ROOT, target: inScratch(`/${name}`) },
    (path) => inArea(`${SCRATCH_AREA}/${name}`, path),
  ];
}

function pivotSteps({ machine }: Boot): Step[] {
  const { pivotRoot } = machine.settings;
  if (!pivotRoot || pivotRoot.newRoot === "/") return [];
  const [keep, inWhole] = setAside("whole");
  const steps: Step[] = [keep, { op: "bind", source: inWhole(pivotRoot.newRoot), target: ROOT }];
  if (machine.isRootReadOnly) steps.unshift({ op: "attributes", target: ROOT, recursive: true, set: ["ro"] });
  return pivotRoot.oldRoot
    ? [...steps, { op: "bind", source: inWhole("/"), target: inContainer(pivotRoot.oldRoot) }]
    : steps;
}

async function volatileSteps(boot: Boot): Promise<Step[]> {
  const { volatile, ephemeral, pivotRoot } = boot.machine.settings;
  const memory = (target: Place): Step => tmpfs(boot, target, ["strictatime"], VOLATILE_TMPFS);
  if (volatile === "state")
    return [{ op: "attributes", target: ROOT, recursive: true, set: ["ro"] }, memory(inContainer("/var"))];
  if (volatile === "overlay") {
    const [upper, work] = [inScratch("/volatile/upper"), inScratch("/volatile/work")];
    return [memory(inScratch("/volatile")), ...(await rootOverlaySteps(boot, upper, work, !ephemeral && !pivotRoot))];
  }
  if (volatile !== "yes") return [];
  const [keep, inImage] = setAside("image");
  if (boot.source.partitions.some(({ destination }) => destination === "/usr")) return [memory(ROOT)];
  return [
    keep,
    memory(ROOT),
    { op: "bind", source: inImage("/usr"), target: inContainer("/usr"), restrictions: ["ro"] },
  ];
}

function addPartitions({ machine, source, stage }: Boot, idMap: number | undefined): void {
  for (const partition of source.partitions) {
    const restrictions = partition.readOnly || machine.isRootReadOnly ? (["ro"] as const) : [];
    const bind = {
      op: "bind",
      source: onHost(realPath(partition.source) ?? partition.source),
      target: inContainer(partition.destination),
      restrictions,
    } as const;
    // An ESP may be of a kind that has no owners to map.
    if (idMap === undefined || stage.attempt([{ ...bind, idMap }])) stage.add([bind]);
  }
}

/** What a tree with little more than /usr needs in order to run. */
function skeletonSteps(root: Tree): Step[] {
  const isMissing = (path: string): boolean => !root.resolve(path);
  const loader = LOADER_DIRECTORIES.find((directory) => !isMissing(`${directory}/ld-linux-x86-64.so.2`));
  const links = [
    ["/bin", "/usr/bin"],
    ["/sbin", "/usr/sbin"],
    ["/lib", "/usr/lib"],
    ...(loader ? [["/lib64", loader]] : []),
  ];
  const directories = Object.entries(SKELETON).filter(([path]) => isMissing(path));
  return [
    ...directories.map(([path, mode]): Step => ({ op: "directory", target: inContainer(path), mode })),
    ...links
      .filter(([path = "", target = ""]) => isMissing(path) && !isMissing(target))
      .map(([path = "", target = ""]): Step => ({ op: "symlink", target: inContainer(path), text: target.slice(1) })),
  ];
}

/** Returns the root as it is before anything is mounted in it. */
export async function assembleRoot(boot: Boot): Promise<Tree> {
  const { machine, stage } = boot;
  const { mounts = [], volatile = "no" } = machine.settings;
  const idMap = await mountTree(boot);
  stage.add(pivotSteps(boot));
  stage.add(await volatileSteps(boot));
  addPartitions(boot, idMap);
  const rootMounts = mounts.filter(({ target }) => target === "/");
  addCustomMounts(boot, rootMounts);

  const root = stage.view();
  checkMountPoints(machine, root);
  if (isRootWritable(boot)) stage.add(skeletonSteps(root));
  else if (volatile === "no") stage.add([{ op: "attributes", target: ROOT, recursive: true, set: ["ro"] }]);
  return root;
}
