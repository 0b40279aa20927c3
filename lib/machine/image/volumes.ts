// Decides which partitions are used and how each is protected, before anything is attached or written.
import { log } from "../../cli/log.ts";
import { compareVersions } from "../root/version-order.ts";
import {
  DATA_ROLES,
  type DataRole,
  type ImagePolicy,
  type Protection,
  permitsUse,
  ROLES,
  type Role,
  ruleFor,
  unmetBitDemand,
} from "../settings/values/image-policy.ts";
import { fileSystemOn, hasIntegrity, isEncrypted } from "./content.ts";
import { type Disk, type Extent, partOf } from "./disk.ts";
import { ImageProblem } from "./errors.ts";
import { type Expectation, type Expectations, readSignaturePartition, type VerityRole } from "./hashes.ts";
import { type Partition, type PartitionTable, readLayout } from "./layout.ts";

const UUID_DIGITS = 32;

export interface Verity {
  readonly hash: string;
  readonly signature: Uint8Array | undefined;
  /** A partition of the image, or the path of a file. */
  readonly tree: Extent | string;
}

export interface Volume {
  readonly role: DataRole;
  /** For messages, such as "its home partition". */
  readonly name: string;
  readonly partition: Partition;
  readonly verity: Verity | undefined;
  readonly isEncrypted: boolean;
}

interface Survey extends PartitionTable {
  readonly disk: Disk;
  readonly policy: ImagePolicy;
  readonly expected: Expectations;
}

function violation({ policy }: Survey, role: Role, fact: string): ImageProblem {
  const message = `${fact}, and the image policy says ${role}=${ruleFor(policy, role).join("+")}`;
  return new ImageProblem("policy", message, "Use another image, or change --image-policy");
}

/** The best first. */
function candidates({ partitions }: Survey, role: Role): Partition[] {
  const matching = partitions.filter((partition) => partition.role === role);
  const isVersioned = role.startsWith("root") || role.startsWith("usr");
  return isVersioned ? matching.sort((a, b) => compareVersions(b.label, a.label)) : matching;
}

function checkPresence(survey: Survey, role: Role): void {
  const rule = ruleFor(survey.policy, role);
  const isPresent = candidates(survey, role).length > 0;
  if (!isPresent && !rule.includes("absent")) throw violation(survey, role, `it has no ${role} partition`);
  if (isPresent && !permitsUse(rule) && !rule.includes("unused")) {
    throw violation(survey, role, `it has a ${role} partition`);
  }
}

/** Completes what the user gave from a signature partition. */
function expectationFor(survey: Survey, role: VerityRole): Expectation {
  const given = survey.expected[role];
  const signatureRole = `${role}-verity-sig` as const;
  if (given.hash !== undefined && given.signature) return given;
  const partitions = permitsUse(ruleFor(survey.policy, signatureRole)) ? candidates(survey, signatureRole) : [];
  for (const partition of partitions) {
    const signed = readSignaturePartition(partOf(survey.disk, partition), role);
    if ((given.hash ?? signed.hash) === signed.hash)
      return { ...signed, signature: given.signature ?? signed.signature };
  }
  return given;
}

/** A partition's UUID is the start of the root hash, and that of its hash tree is the end. */
function findByHash(survey: Survey, role: Role, uuid: string): Partition {
  const partition = candidates(survey, role).find((candidate) => candidate.uuid === uuid);
  if (partition) return partition;
  throw new ImageProblem("verity", `none of its ${role} partitions belongs to the root hash`, "Check the root hash");
}

function locateChecked(survey: Survey, role: VerityRole, hash: string): [Partition, Verity["tree"]] {
  if (survey.table === "gpt") {
    const treeRole = `${role}-verity` as const;
    const rule = survey.policy.rules.get(treeRole);
    if (rule && !permitsUse(rule)) throw violation(survey, treeRole, "it has a root hash to be checked against");
    const data = findByHash(survey, role, hash.slice(0, UUID_DIGITS));
    return [data, findByHash(survey, treeRole, hash.slice(-UUID_DIGITS))];
  }
  const [data] = candidates(survey, role);
  if (data && survey.table === "none" && survey.expected.hashTree) return [data, survey.expected.hashTree.path];
  const remedy = "Verity needs a GPT with a hash partition, or a bare file system and --verity-data";
  throw new ImageProblem(
    "verity",
    `there is a hash for its ${role} file system, and no hash tree to check with`,
    remedy,
  );
}

function noteUnchecked(survey: Survey, role: VerityRole): void {
  const { hashTree, [role]: given } = survey.expected;
  if (given.signature || (role === "root" && hashTree?.isRequested)) {
    throw new ImageProblem("verity", "there is no root hash to check it against", "Add --root-hash");
  }
  if (candidates(survey, `${role}-verity`).length > 0 || (role === "root" && hashTree)) {
    log.warning(`The image has verity data for ${role} and no root hash was given, so it is not checked`);
  }
}

function locate(survey: Survey, role: DataRole): { partition?: Partition | undefined; verity?: Verity } {
  if (role === "root" || role === "usr") {
    const { hash, signature } = expectationFor(survey, role);
    if (hash !== undefined) {
      const [partition, tree] = locateChecked(survey, role, hash);
      return { partition, verity: { hash, signature, tree } };
    }
    noteUnchecked(survey, role);
  }
  return { partition: candidates(survey, role)[0] };
}

/** The strongest first. Verity takes nothing away from what may be unprotected; encryption does. */
function protectionsOf({ verity, isEncrypted, partition }: Volume, disk: Disk): Protection[] {
  const signed: Protection[] = verity?.signature ? ["signed"] : [];
  const checked: Protection[] = verity ? ["verity"] : [];
  const authentic: Protection[] =
    isEncrypted && hasIntegrity(partOf(disk, partition)) ? ["encryptedwithintegrity"] : [];
  return [...signed, ...checked, ...authentic, isEncrypted ? "encrypted" : "unprotected"];
}

/** Gives `undefined` for a role that is absent, or that the policy leaves unused. */
function chooseVolume(survey: Survey, role: DataRole): Volume | undefined {
  const rule = ruleFor(survey.policy, role);
  if (!permitsUse(rule)) return undefined;
  const { partition, verity } = locate(survey, role);
  if (!partition) return undefined;
  const name = survey.table === "none" ? "the image" : `its ${role} partition`;
  const volume = { role, name, partition, verity, isEncrypted: isEncrypted(partOf(survey.disk, partition)) };

  const protections = protectionsOf(volume, survey.disk);
  if (!protections.some((protection) => rule.includes(protection))) {
    if (rule.includes("unused")) return undefined;
    throw violation(survey, role, `${name} is ${protections[0] === "verity" ? "not signed" : protections[0]}`);
  }
  const demand = unmetBitDemand(rule, partition);
  if (demand) throw violation(survey, role, `${name} is not ${demand}`);
  return volume;
}

function preferNative(layout: PartitionTable): PartitionTable {
  const isNative = ({ role, architecture }: Partition): boolean =>
    architecture === "native" && (role === "root" || role === "usr");
  const unwanted = layout.partitions.some(isNative) ? "companion" : "native";
  return { ...layout, partitions: layout.partitions.filter(({ architecture }) => architecture !== unwanted) };
}

/** The volumes to mount, parents before children. */
export function chooseVolumes(disk: Disk, policy: ImagePolicy, expected: Expectations): Volume[] {
  if (disk.size === 0) throw new ImageProblem("damaged", "it is empty");
  const survey = { ...preferNative(readLayout(disk)), disk, policy, expected };
  if (survey.table !== "none" && expected.hashTree?.isRequested) {
    throw new ImageProblem("verity", "it has a partition table, and --verity-data is for a bare file system");
  }
  for (const role of ROLES) checkPresence(survey, role);

  const volumes = DATA_ROLES.flatMap((role) => chooseVolume(survey, role) ?? []).filter(({ role }) => role !== "swap");
  if (!volumes.some(({ role }) => role === "root" || role === "usr")) {
    throw violation(survey, "root", "none of its root and usr partitions can be used");
  }
  for (const { partition, name, verity, isEncrypted } of volumes) {
    if (!verity && !isEncrypted) fileSystemOn(partOf(disk, partition), name);
  }
  return volumes;
}
