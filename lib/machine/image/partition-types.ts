// The types of the Discoverable Partitions Specification that an x86-64 host can use.
import type { Role } from "../settings/values/image-policy.ts";

export const GENERIC_LINUX_TYPE = "0fc63daf-8483-4772-8e79-3d69d8477de4";

/** "companion" is the 32-bit architecture that the native one can also run. */
export type Architecture = "native" | "companion" | "any";

const TYPES: readonly (readonly [string, Role, Architecture])[] = [
  ["4f68bce3-e8cd-4db1-96e7-fbcaf984b709", "root", "native"],
  ["2c7357ed-ebd2-46d9-aec1-23d437ec2bf5", "root-verity", "native"],
  ["41092b05-9fc8-4523-994f-2def0408b176", "root-verity-sig", "native"],
  ["8484680c-9521-48c6-9c11-b0720656f69e", "usr", "native"],
  ["77ff5f63-e7b6-4633-acf4-1565b864c0e6", "usr-verity", "native"],
  ["e7bb33fb-06cf-4e81-8273-e543b413e2e2", "usr-verity-sig", "native"],
  ["44479540-f297-41b2-9af7-d131d5f0458a", "root", "companion"],
  ["d13c5d3b-b5d1-422a-b29f-9454fdc89d76", "root-verity", "companion"],
  ["5996fc05-109c-48de-808b-23fa0830b676", "root-verity-sig", "companion"],
  ["75250d76-8cc6-458e-bd66-bd47cc81a812", "usr", "companion"],
  ["8f461b0d-14ee-4e81-9aa9-049b6fb97abd", "usr-verity", "companion"],
  ["974a71c0-de41-43c3-be5d-5c5ccd1ad2c0", "usr-verity-sig", "companion"],
  ["c12a7328-f81f-11d2-ba4b-00a0c93ec93b", "esp", "any"],
  ["bc13c2ff-59e6-4262-a352-b275fd6f7172", "xbootldr", "any"],
  ["933ac7e1-2eb4-4f13-b844-0e14e2aef915", "home", "any"],
  ["3b8f8425-20e0-4f3b-907f-1a25a76f98e8", "srv", "any"],
  ["4d21b016-b534-45c2-a9fb-5c16e091fd2d", "var", "any"],
  ["7ec6f557-3bc5-4aca-b293-16ef5df639d1", "tmp", "any"],
  ["0657fd6d-a4ab-43c4-84e5-0933c84b4f4f", "swap", "any"],
];

/** Known only so that a message can say why the image does not run here. */
export const FOREIGN_TYPES: ReadonlyMap<string, string> = new Map([
  ["b921b045-1df0-41c3-af44-4c6f280d3fae", "arm64"],
  ["b0e01050-ee5f-4390-949a-9101b17104e9", "arm64"],
  ["69dad710-2ce4-4e3c-b16c-21a1d49abed3", "arm"],
  ["7d0359a3-02b3-4f0a-865c-654403e70625", "arm"],
]);

export function meaningOf(type: string): { readonly role: Role; readonly architecture: Architecture } | undefined {
  const known = TYPES.find(([guid]) => guid === type);
  return known && { role: known[1], architecture: known[2] };
}
