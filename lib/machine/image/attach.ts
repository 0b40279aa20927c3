// Mounts the file systems of a disk image where only this process and its children see them.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { O_PATH, O_RDONLY, open } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { makeDirectories, makeDirectory } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { Tree } from "../../tree/tree.ts";
import type { TreeDemands } from "../root/inspect.ts";
import { checkTree } from "../root/inspect.ts";
import type { MountedPartition, RootSource } from "../root/source.ts";
import type { ImagePolicy } from "../settings/values/image-policy.ts";
import { type DataRole, DEFAULT_POLICY, parseImagePolicy } from "../settings/values/image-policy.ts";
import { fileSystemOn, isImmutable } from "./content.ts";
import { type Disk, diskAt, partOf } from "./disk.ts";
import { ImageProblem, usingImage } from "./errors.ts";
import { copyImage, type ImageFile, lockImage, openImage } from "./file.ts";
import type { VerityOptions } from "./hashes.ts";
import { gatherExpectations } from "./hashes.ts";
import { attachLoop, type BlockDevice } from "./loop.ts";
import { openLuks } from "./luks.ts";
import { checkFileSystem, mountVolume, type OpenVolume, refuseMarkedDamage } from "./mount.ts";
import { changedData, openVerity } from "./verity.ts";
import { chooseVolumes, type Verity, type Volume } from "./volumes.ts";

/** On the host this stays an empty directory. */
const AREA = "/run/vessel/image";
const ROOT = join(AREA, "root");
const CLONE_FS = 0x200;
const CLONE_NEWNS = 0x20000;
const MS_BIND = 0x1000;
const MS_REC = 0x4000;
const MS_SLAVE = 0x80000;
const MNT_DETACH = 0x2;
const DESTINATIONS: Partial<Record<DataRole, string>> = {
  usr: "/usr",
  home: "/home",
  srv: "/srv",
  var: "/var",
  tmp: "/var/tmp",
};

export interface ImageRequest extends VerityOptions {
  readonly path: string;
  readonly policy: ImagePolicy | undefined;
  readonly readOnly: boolean;
  /** Then what can be written is a copy. */
  readonly isEphemeral: boolean;
  readonly takesLock: boolean;
  readonly demands: TreeDemands;
  /** It may name a directory with the passphrase. */
  readonly environment: Environment;
  readonly stop: StopRequests;
  readonly cleanup: Cleanup;
}

/** However we end, the mounts end with us, and the devices with the mounts. */
function enterPrivateArea(cleanup: Cleanup): void {
  makeDirectories(AREA);
  const host = cleanup.closeLater(open("/proc/thread-self/ns/mnt", O_RDONLY));
  const directory = cleanup.closeLater(open(".", O_PATH | O_DIRECTORY));
  syscall("unshare", CLONE_NEWNS);
  cleanup.defer(() => {
    // A thread that the runtime has started meanwhile shares our root, and then the kernel refuses the way back.
    syscall("unshare", CLONE_FS);
    syscall("setns", host, CLONE_NEWNS);
    syscall("fchdir", directory);
  });
  syscall("mount", 0, "/", 0, MS_SLAVE | MS_REC, 0);
  syscall("mount", "tmpfs", AREA, "tmpfs", 0, "mode=0700");
  cleanup.defer(() => syscall("umount2", AREA, MNT_DETACH));
}

function attachTree(file: ImageFile, { tree }: Verity, cleanup: Cleanup): BlockDevice {
  if (typeof tree !== "string") return attachLoop(file.fd, tree, true, cleanup);
  const { fd } = openImage(tree, true, cleanup);
  return attachLoop(fd, { offset: 0, size: diskAt(fd).size }, true, cleanup);
}

function openVolume(file: ImageFile, volume: Volume, { environment, cleanup }: ImageRequest): OpenVolume {
  const { partition, verity, name } = volume;
  const isProtected = file.readOnly || partition.readOnly || verity !== undefined;
  let device = attachLoop(file.fd, partition, isProtected, cleanup);
  try {
    if (verity) device = openVerity(device, attachTree(file, verity, cleanup), verity, name, cleanup);
    if (volume.isEncrypted) device = openLuks(device, { name, readOnly: isProtected, environment }, cleanup);
    const type = fileSystemOn(diskAt(device.fd), name);
    return { ...volume, device, type, readOnly: isProtected || isImmutable(type) };
  } catch (error) {
    throw verity && isSystemError(error, "EIO") ? changedData(name) : error;
  }
}

function checkSystem(demands: TreeDemands, volumes: readonly OpenVolume[]): void {
  const roles = volumes.map(({ role }) => role);
  if (roles.includes("root")) checkTree(demands, ROOT, roles.includes("usr"));
}

/** A writable mount changes a file system, so every one is first tried through a device that takes no writes. */
function tryReadOnly({ demands, cleanup }: ImageRequest, volumes: readonly OpenVolume[]): void {
  const writable = volumes.filter(({ readOnly }) => !readOnly);
  if (writable.length === 0) return;
  for (const volume of writable) refuseMarkedDamage(volume);
  const guard = (volume: OpenVolume): OpenVolume => {
    const whole = { offset: 0, size: diskAt(volume.device.fd).size };
    return { ...volume, device: attachLoop(volume.device.fd, whole, true, cleanup), readOnly: true };
  };
  for (const volume of volumes) mountVolume(volume.readOnly ? volume : guard(volume), join(AREA, volume.role));
  checkSystem(demands, volumes);
  for (const { role } of volumes) syscall("umount2", join(AREA, role), MNT_DETACH);
}

/** An image with only a /usr gets a root in memory. */
function mountAll(volumes: readonly OpenVolume[]): void {
  for (const volume of volumes) mountVolume(volume, join(AREA, volume.role));
  if (!volumes.some(({ role }) => role === "root")) {
    makeDirectory(ROOT);
    syscall("mount", "tmpfs", ROOT, "tmpfs", 0, "mode=0755");
  }
  if (!volumes.some(({ role }) => role === "usr")) return;
  // The planner looks for the operating system in the root, before the container's mounts are made.
  const usr = join(ROOT, "usr");
  if (!linkStatusOf(usr)) makeDirectory(usr);
  if (linkStatusOf(usr)?.type !== "directory") throw new ImageProblem("unsupported", "its /usr is not a directory");
  syscall("mount", join(AREA, "usr"), usr, 0, MS_BIND, 0);
}

/** Boot partitions never hide files. */
function bootDestination(role: DataRole, isBootTaken: boolean, canCreate: boolean): string | undefined {
  const tree = new Tree(ROOT);
  const isEmpty = (path: string): boolean => tree.typeOf(path) === "directory" && tree.list(path).length === 0;
  const isAvailable = (path: string): boolean => isEmpty(path) || (canCreate && !linkStatusOf(join(ROOT, path)));
  if (role === "xbootldr") return isAvailable("/boot") ? "/boot" : undefined;
  if (!isBootTaken && isEmpty("/boot")) return "/boot";
  return isAvailable("/efi") ? "/efi" : undefined;
}

function placePartitions(volumes: readonly OpenVolume[], isRootWritable: boolean): MountedPartition[] {
  const partitions: MountedPartition[] = [];
  for (const { role, readOnly } of volumes.filter((volume) => volume.role !== "root")) {
    const isBootTaken = partitions.some(({ destination }) => destination === "/boot");
    const destination = DESTINATIONS[role] ?? bootDestination(role, isBootTaken, isRootWritable);
    if (destination) partitions.push({ source: join(AREA, role), destination, readOnly });
  }
  return partitions;
}

function canChange(disk: Disk, { partition, verity, isEncrypted, name }: Volume): boolean {
  if (partition.readOnly || verity) return false;
  return isEncrypted || !isImmutable(fileSystemOn(partOf(disk, partition), name));
}

function attach(request: ImageRequest): RootSource {
  const { path, readOnly, isEphemeral, cleanup } = request;
  const original = openImage(path, readOnly || isEphemeral, cleanup);
  if (request.takesLock) lockImage(original);
  const disk = diskAt(original.fd);
  const policy = request.policy ?? parseImagePolicy(DEFAULT_POLICY);
  const chosen = chooseVolumes(disk, policy, gatherExpectations(path, request));
  const isCopied = isEphemeral && !readOnly && chosen.some((volume) => canChange(disk, volume));
  const file = isCopied ? copyImage(original, dirname(path), request.stop, cleanup) : original;

  const volumes = chosen.map((volume) => openVolume(file, volume, request));
  enterPrivateArea(cleanup);
  if (!isCopied) tryReadOnly(request, volumes);
  for (const volume of volumes) checkFileSystem(volume);
  mountAll(volumes);
  checkSystem(request.demands, volumes);
  const isRootReadOnly = volumes.some((volume) => volume.role === "root" && volume.readOnly);
  return {
    root: ROOT,
    partitions: placePartitions(volumes, !isRootReadOnly),
    readOnly: isRootReadOnly,
    is32Bit: volumes.some(({ partition }) => partition.architecture === "companion"),
  };
}

export function attachImage(request: ImageRequest): RootSource {
  return usingImage(request.path, () => attach(request));
}
