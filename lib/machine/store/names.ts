// The names of the trees in the directory of machines.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { basename } from "../../sys/paths.ts";
import { cleanName } from "../root/locate.ts";
import { isHostname } from "../settings/values/simple.ts";
import { withoutArchiveSuffix } from "./archive/compression.ts";

/** Beside a tree, these mark versions, mount stacks, disk images and settings. */
const RESERVED_SUFFIX = /\.(v|mstack|raw|nspawn)$/;

export function isTreeName(name: string): boolean {
  return isHostname(name) && !RESERVED_SUFFIX.test(name);
}

export function checkTreeName(name: string): string {
  if (isTreeName(name)) return name;
  const cause = isHostname(name)
    ? `the ending ${quote(name.slice(name.lastIndexOf(".")))} is reserved for other kinds of machine files`
    : 'it must be at most 64 letters, digits, "-" and ".", as in a host name';
  throw new VesselError(`Cannot use ${quote(name)} as the name of a machine: ${cause}`, {
    code: "MACHINE_NAME_INVALID",
  });
}

/** The first of `hints` that a name can be made of. */
export function nameFrom(hints: readonly (string | undefined)[], source: string): string {
  const name = hints.map((hint) => cleanName(hint?.replace(/[_ ]/g, "-") ?? "")).find(isTreeName);
  if (name !== undefined) return name;
  throw new VesselError(`Cannot derive a machine name from ${source}`, {
    code: "MACHINE_NAME_INVALID",
    remedy: 'Give one, as in "vessel import FILE NAME"',
  });
}

export function nameOfFile(path: string): string {
  return nameFrom([withoutArchiveSuffix(basename(path))], quote(basename(path)));
}

/** "debian" for "docker.io/library/debian:12". A bare tag, such as "latest", names nothing. */
export function repositoryOf(ref: string | undefined): string | undefined {
  return ref !== undefined && /[:/]/.test(ref) ? basename(ref).replace(/[:@].*/, "") : undefined;
}
