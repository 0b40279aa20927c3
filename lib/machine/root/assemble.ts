// Puts the container's root together. Each layer is mounted on top of the one before.

import { quote } from "../../cli/quote.ts";
import { NATIVE_ABI } from "../../graphics/abi.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { inArea, inContainer, inScratch, onHost, type Place, SCRATCH_AREA } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { realPath } from "../../sys/files.ts";
import { basename } from "../../sys/paths.ts";
import type { Tree } from "../../tree/tree.ts";
import type { MountContext } from "../mounts/custom.ts";
import { addCustomMounts } from "../mounts/custom.ts";
import { tmpfs } from "../mounts/kernel.ts";
import type { MachineSettings } from "../settings/settings.ts";
import { isRootReadOnly } from "../settings/settings.ts";
import type { IdMappedMount } from "../users/id-mapping.ts";
import type { TreeDemands } from "./inspect.ts";
import { checkMountPoints } from "./inspect.ts";
import { rootOverlaySteps } from "./overlay.ts";
import { changeOwners, mapOwners, undoUnfinishedChange } from "./owners.ts";
import type { Snapshot } from "./snapshot.ts";
import type { RootSource } from "./source.ts";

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
const LOADER_DIRECTORIES = ["/usr/lib64", `/usr/lib/${NATIVE_ABI.tuple}`, "/usr/lib"];

export interface RootRequest {
  readonly context: MountContext;
  readonly settings: Pick<MachineSettings, "ephemeral" | "readOnly" | "volatile" | "pivotRoot" | "mounts" | "bundle">;
  readonly source: RootSource;
  readonly snapshot: Snapshot | undefined;
  readonly demands: TreeDemands;
  /** For a tree of somebody else's: gives the layer in which its directories are the user's own. */
  readonly ownedLayer: (() => Promise<string>) | undefined;
  readonly stop: StopRequests;
}

/** Whether the root, and so /etc, can be written once it is put together. */
export function isRootWritable({ settings, source, snapshot }: RootRequest): boolean {
  const { volatile = "no", readOnly, mounts = [] } = settings;
  const replacement = mounts.findLast(({ target }) => target === "/");
  if (replacement) return !("readOnly" in replacement && replacement.readOnly);
  return volatile === "no" ? !readOnly && (!source.readOnly || snapshot !== undefined) : volatile !== "state";
}

/** Returns the mapping through which owners are shown, if there is one. */
async function mountTree(request: RootRequest): Promise<IdMappedMount | undefined> {
  const { context, settings, snapshot, source, stop } = request;
  const { stage, privileges } = context;
  const tree = snapshot?.copy ?? source.root;
  const owners = {
    ...context,
    source,
    stop,
    isEphemeral: settings.ephemeral === true,
    isReadOnly: isRootReadOnly(settings),
  };
  await undoUnfinishedChange(owners, tree);
  stage.bindRoot(tree, { action: `Cannot use ${quote(context.rootPath)} as the container's root` });
  const mapping = mapOwners(owners, tree);
  const needsOverlay = snapshot !== undefined && snapshot.copy === undefined;
  if (needsOverlay && !snapshot.overlay({ stage, privileges, layer: await request.ownedLayer?.() }))
    return mountTree(request);
  if (!mapping) await changeOwners(owners);
  return mapping;
}

/** Keeps the root as it is now within reach, for steps that go on to cover it. */
function setAside(name: string): [Step, (path: string) => Place] {
  return [
    { op: "bind", source: ROOT, target: inScratch(`/${name}`) },
    (path) => inArea(`${SCRATCH_AREA}/${name}`, path),
  ];
}

function pivotSteps({ settings }: RootRequest): Step[] {
  const { pivotRoot } = settings;
  if (!pivotRoot || pivotRoot.newRoot === "/") return [];
  const [keep, inWhole] = setAside("whole");
  const steps: Step[] = [keep, { op: "bind", source: inWhole(pivotRoot.newRoot), target: ROOT }];
  if (isRootReadOnly(settings)) steps.unshift({ op: "attributes", target: ROOT, recursive: true, set: ["ro"] });
  return pivotRoot.oldRoot
    ? [...steps, { op: "bind", source: inWhole("/"), target: inContainer(pivotRoot.oldRoot) }]
    : steps;
}

async function volatileSteps({ context, settings, source, ownedLayer }: RootRequest): Promise<Step[]> {
  const { volatile, ephemeral, pivotRoot } = settings;
  const memory = (target: Place): Step => tmpfs(context, target, ["strictatime"], VOLATILE_TMPFS);
  if (volatile === "state")
    return [{ op: "attributes", target: ROOT, recursive: true, set: ["ro"] }, memory(inContainer("/var"))];
  if (volatile === "overlay") {
    const [upper, work] = [inScratch("/volatile/upper"), inScratch("/volatile/work")];
    const layer = ephemeral || pivotRoot ? undefined : await ownedLayer?.();
    return [memory(inScratch("/volatile")), ...rootOverlaySteps({ ...context, upper, work, layer })];
  }
  if (volatile !== "yes") return [];
  const [keep, inImage] = setAside("image");
  if (source.partitions.some(({ destination }) => destination === "/usr")) return [memory(ROOT)];
  return [
    keep,
    memory(ROOT),
    { op: "bind", source: inImage("/usr"), target: inContainer("/usr"), restrictions: ["ro"] },
  ];
}

function addPartitions(
  { settings, source, context: { stage } }: RootRequest,
  mapping: IdMappedMount | undefined,
): void {
  for (const partition of source.partitions) {
    const restrictions = partition.readOnly || isRootReadOnly(settings) ? (["ro"] as const) : [];
    const bind = {
      op: "bind",
      source: onHost(realPath(partition.source) ?? partition.source),
      target: inContainer(partition.destination),
      restrictions,
    } as const;
    // An ESP may be of a kind that has no owners to map.
    if (!mapping || stage.attempt([{ ...bind, ...mapping }])) stage.add([bind]);
  }
}

/** What a tree with little more than /usr needs in order to run. */
function skeletonSteps(root: Tree, isBundle: boolean): Step[] {
  // A bundle's root is complete as it is, but for the kernel's mount points.
  const isWanted = (path: string): boolean => !isBundle || ["/proc", "/sys", "/dev"].includes(path);
  const isMissing = (path: string): boolean => !root.resolve(path);
  const loader = LOADER_DIRECTORIES.find((directory) => !isMissing(`${directory}/${basename(NATIVE_ABI.loader)}`));
  const links = [
    ["/bin", "/usr/bin"],
    ["/sbin", "/usr/sbin"],
    ["/lib", "/usr/lib"],
    ...(loader ? [["/lib64", loader]] : []),
  ];
  const directories = Object.entries(SKELETON).filter(([path]) => isWanted(path) && isMissing(path));
  return [
    ...directories.map(([path, mode]): Step => ({ op: "directory", target: inContainer(path), mode })),
    ...links
      .filter(([path = "", target = ""]) => isWanted(path) && isMissing(path) && !isMissing(target))
      .map(([path = "", target = ""]): Step => ({ op: "symlink", target: inContainer(path), text: target.slice(1) })),
  ];
}

/** Returns the root as it is before anything is mounted in it. */
export async function assembleRoot(request: RootRequest): Promise<Tree> {
  const { stage } = request.context;
  const { mounts = [], volatile = "no" } = request.settings;
  const mapping = await mountTree(request);
  stage.add(pivotSteps(request));
  stage.add(await volatileSteps(request));
  addPartitions(request, mapping);
  const rootMounts = mounts.filter(({ target }) => target === "/");
  addCustomMounts(request.context, rootMounts);

  const root = stage.view();
  checkMountPoints(request.demands, root);
  if (isRootWritable(request))
    stage.add(skeletonSteps(root, request.settings.bundle !== undefined && volatile === "no"));
  else if (volatile === "no") stage.add([{ op: "attributes", target: ROOT, recursive: true, set: ["ro"] }]);
  return root;
}
