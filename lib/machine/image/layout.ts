// Finds the partitions of an image that have a role in a container.

import type { Role } from "../settings/values/image-policy.ts";
import type { Disk, Extent } from "./disk.ts";
import { ImageProblem } from "./errors.ts";
import { type GptPartition, readGpt } from "./gpt.ts";
import { type MbrPartition, PROTECTIVE_TYPE, readMbr } from "./mbr.ts";
import { type Architecture, foreignArchitectureOf, GENERIC_LINUX_TYPE, meaningOf } from "./partition-types.ts";

const GPT_BIT = { hiddenFromFirmware: 1n, grows: 59n, readOnly: 60n, noAuto: 63n } as const;
/** The label of a partition that waits for an update. It holds nothing, or a discarded version. */
const FREE_SLOT = "_empty";
const MBR_TYPE = { linux: 0x83, xbootldr: 0xea } as const;

export interface Partition extends Extent {
  readonly role: Role;
  readonly architecture: Architecture;
  /** 32 hexadecimal digits on a GPT, and otherwise empty. */
  readonly uuid: string;
  readonly label: string;
  readonly readOnly: boolean;
  readonly grows: boolean;
}

export interface PartitionTable {
  readonly table: "gpt" | "mbr" | "none";
  /** In the order of the table. A role may have several candidates. */
  readonly partitions: readonly Partition[];
}

function plain(role: Role, { offset, size }: Extent): Partition {
  return { role, offset, size, architecture: "any", uuid: "", label: "", readOnly: false, grows: false };
}

/** Two file systems that share blocks would destroy each other. */
function refuseOverlaps(partitions: readonly (GptPartition | MbrPartition)[]): void {
  const sorted = partitions.toSorted((a, b) => a.offset - b.offset);
  for (const [index, next] of sorted.entries()) {
    const previous = sorted[index - 1];
    if (previous && previous.offset + previous.size > next.offset) {
      throw new ImageProblem("damaged", `its partitions ${previous.number} and ${next.number} overlap`);
    }
  }
}

function withoutRoot(table: string, candidates: number, kind: string): ImageProblem {
  const count = candidates === 0 ? `no ${kind} partition` : `${candidates} ${kind} partitions`;
  const remedy = table === "GPT" ? "Give one the type of a root partition" : "Mark exactly one as bootable";
  return new ImageProblem("unsupported", `its ${table} does not say which is the root: it has ${count}`, remedy);
}

const hasBit = ({ attributes }: GptPartition, bit: bigint): boolean => ((attributes >> bit) & 1n) === 1n;

function fromGpt(entry: GptPartition, role: Role, architecture: Architecture): Partition {
  // The firmware owns the ESP's attribute bits.
  const bits = role === "esp" ? {} : { readOnly: hasBit(entry, GPT_BIT.readOnly), grows: hasBit(entry, GPT_BIT.grows) };
  return { ...plain(role, entry), ...bits, architecture, uuid: entry.uuid.replaceAll("-", ""), label: entry.label };
}

function discoverGpt(slots: readonly GptPartition[]): Partition[] {
  refuseOverlaps(slots);
  const entries = slots.filter(({ label }) => label !== FREE_SLOT);
  const typed = entries.flatMap((entry) => {
    const meaning = meaningOf(entry.type);
    const isSkipped = hasBit(entry, meaning?.role === "esp" ? GPT_BIT.hiddenFromFirmware : GPT_BIT.noAuto);
    return meaning && !isSkipped ? [fromGpt(entry, meaning.role, meaning.architecture)] : [];
  });
  if (typed.some(({ role }) => role === "root" || role === "usr")) return typed;

  const foreign = entries.map(({ type }) => foreignArchitectureOf(type)).find((name) => name !== undefined);
  if (foreign) throw new ImageProblem("unsupported", `it is for ${foreign}, which this machine cannot run`);
  const generic = entries.filter((entry) => entry.type === GENERIC_LINUX_TYPE && !hasBit(entry, GPT_BIT.noAuto));
  if (generic.length !== 1) throw withoutRoot("GPT", generic.length, "generic Linux");
  return [...generic.map((entry) => fromGpt(entry, "root", "any")), ...typed];
}

function discoverMbr(entries: readonly MbrPartition[]): Partition[] {
  refuseOverlaps(entries);
  const roots = entries.filter(({ type, isBootable }) => type === MBR_TYPE.linux && isBootable);
  if (roots.length !== 1) throw withoutRoot("MBR", roots.length, "bootable Linux");
  const loaders = entries.filter(({ type }) => type === MBR_TYPE.xbootldr);
  return [...roots.map((entry) => plain("root", entry)), ...loaders.map((entry) => plain("xbootldr", entry))];
}

export function readLayout(disk: Disk): PartitionTable {
  const mbr = readMbr(disk);
  const announcesGpt = mbr.some(({ type }) => type === PROTECTIVE_TYPE);
  // A GPT behind an ordinary MBR is left over from before the disk was partitioned anew.
  if (mbr.length > 0 && !announcesGpt) return { table: "mbr", partitions: discoverMbr(mbr) };
  const gpt = readGpt(disk);
  if (gpt) return { table: "gpt", partitions: discoverGpt(gpt) };
  if (announcesGpt) throw new ImageProblem("damaged", "its MBR announces a GPT, and the GPT header is missing");
  return { table: "none", partitions: [plain("root", { offset: 0, size: disk.size })] };
}
