// Checks and mounts the file system of one volume.
import { log } from "../../cli/log.ts";
import { runProgram } from "../../plan/programs.ts";
import { describeErrno, errnoNumber, isSystemError } from "../../sys/errno.ts";
import { makeDirectories } from "../../sys/files.ts";
import { trySyscall } from "../../sys/syscall.ts";
import type { DataRole } from "../settings/values/image-policy.ts";
import { type FileSystemType, isExt4MarkedDamaged } from "./content.ts";
import { diskAt } from "./disk.ts";
import { ImageProblem } from "./errors.ts";
import { growFileSystem } from "./grow.ts";
import type { BlockDevice } from "./loop.ts";
import { hasProgram, lastWords } from "./tools.ts";
import type { Volume } from "./volumes.ts";

const MS_RDONLY = 0x1;
const MS_NOSUID = 0x2;
const MS_NODEV = 0x4;
const MS_NOEXEC = 0x8;
const MS_NOSYMFOLLOW = 0x100;
const BOOT_FLAGS = MS_NOSUID | MS_NOEXEC | MS_NOSYMFOLLOW;
const ROLE_FLAGS: Partial<Record<DataRole, number>> = { tmp: MS_NOSUID, esp: BOOT_FLAGS, xbootldr: BOOT_FLAGS };

const FSCK_CORRECTED = 1;
const FSCK_UNCORRECTED = 4;
const REPAIR = "Repair a copy with fsck, or look inside with --read-only";

/** A volume whose device is ready, unlocked and checked as it needs. */
export interface OpenVolume extends Volume {
  readonly device: BlockDevice;
  readonly type: FileSystemType;
  readonly readOnly: boolean;
}

/** Half a repair by fsck would leave less to work with than none. */
export function refuseMarkedDamage({ type, device, name }: OpenVolume): void {
  if (type === "ext4" && isExt4MarkedDamaged(diskAt(device.fd)))
    throw new ImageProblem("damaged", `the ext4 file system in ${name} is marked as having errors`, REPAIR);
}

export function checkFileSystem({ type, device, name, readOnly }: OpenVolume): void {
  // The checkers of XFS and Btrfs do nothing.
  if (readOnly || type === "xfs" || type === "btrfs" || !hasProgram(`fsck.${type}`)) return;
  const result = runProgram([`fsck.${type}`, "-a", device.path]);
  if (result.status & FSCK_UNCORRECTED) {
    const message = `the ${type} file system in ${name} is damaged: ${lastWords(result)}`;
    throw new ImageProblem("damaged", message, REPAIR);
  }
  if (result.status === FSCK_CORRECTED) log.warning(`fsck has repaired the file system in ${name}`);
  else if (result.status !== 0) log.warning(`Cannot check the file system in ${name}: ${lastWords(result)}`);
}

function mountOptions({ type, role, readOnly }: OpenVolume): string {
  const hasJournal = type === "ext4" || type === "xfs" || type === "f2fs";
  return [
    // Replaying a journal would need to write.
    ...(readOnly && hasJournal ? ["norecovery"] : []),
    ...(readOnly && type === "btrfs" ? ["rescue=nologreplay"] : []),
    // Copies of one image may run side by side.
    ...(type === "xfs" ? ["nouuid"] : []),
    ...(type === "vfat" && (role === "esp" || role === "xbootldr") ? ["umask=0077"] : []),
  ].join(",");
}

function mountFailure({ type, name, verity }: OpenVolume, errno: number): ImageProblem {
  if (errno === errnoNumber("ENODEV")) {
    return new ImageProblem("unsupported", `${name} contains ${type}, which this kernel cannot mount`);
  }
  const doubt = verity ? "does not match the root hash, or is damaged" : "may be damaged";
  const message = `the ${type} file system in ${name} ${doubt}; mounting it failed because ${describeErrno(errno)}`;
  return new ImageProblem(verity ? "verity" : "damaged", message, '"dmesg" shows what the kernel found');
}

export function mountVolume(volume: OpenVolume, path: string): void {
  const { device, type, role, name, readOnly, partition } = volume;
  makeDirectories(path);
  const flags = MS_NODEV | (readOnly ? MS_RDONLY : 0) | (ROLE_FLAGS[role] ?? 0);
  const result = trySyscall("mount", device.path, path, type, flags, mountOptions(volume));
  if (result < 0) throw mountFailure(volume, -result);
  try {
    if (partition.grows && !readOnly) growFileSystem(path, type, diskAt(device.fd).size);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.warning(`Cannot grow the file system in ${name}: ${error.message}`);
  }
}
