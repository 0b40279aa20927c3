// The small values of options and .nspawn keys, as systemd spells them.

import { withListing } from "../../../cli/listing.ts";
import { InvalidValue } from "../../../cli/options.ts";
import { alternatives } from "../../../cli/quote.ts";
import { parseAbsolutePath, parseInteger } from "../../../cli/values.ts";
import { ARCHITECTURE } from "../../../sys/architecture.ts";
import type { PersonalityName } from "../../../sys/architectures/table.ts";
import { components, isWithin, join } from "../../../sys/paths.ts";
import { SIGNAL } from "../../../sys/signals.ts";
import type { MachineSettings, PrivateUsers } from "../settings.ts";

export const IDS_PER_CONTAINER = 0x10000;
export const LONGEST_HOSTNAME = 64;
/** The next one is (uid_t) -1, which means "no id". */
export const LARGEST_ID = 0xfffffffe;
const LARGEST_CPU = 8191;
const HOSTNAME_LABEL = /^[a-z\d]([a-z\d-]*[a-z\d])?$/i;

export function booleanOf(text: string): boolean | undefined {
  if (/^(1|yes|y|true|t|on)$/i.test(text)) return true;
  return /^(0|no|n|false|f|off)$/i.test(text) ? false : undefined;
}

export function parseBoolean(text: string): boolean {
  const value = booleanOf(text);
  if (value === undefined) throw new InvalidValue("it must be yes or no");
  return value;
}

/** A parser for one of `modes`. With `ifTrue` and `ifFalse`, a boolean stands for one of those. */
export function modeParser<Mode extends string>(
  modes: readonly Mode[],
  ifTrue?: Mode,
  ifFalse?: Mode,
): (text: string) => Mode {
  return withListing(modes, (text) => {
    const asBoolean = booleanOf(text);
    const meant = asBoolean === undefined ? text : asBoolean ? ifTrue : ifFalse;
    const mode = modes.find((each) => each === text) ?? modes.find((each) => each === meant);
    if (mode === undefined) throw new InvalidValue(`it must be ${alternatives(modes)}`);
    return mode;
  });
}

export function isHostname(text: string): boolean {
  return text.length <= LONGEST_HOSTNAME && text.split(".").every((label) => HOSTNAME_LABEL.test(label));
}

/** An empty name asks for the default. */
export function parseHostname(text: string): string {
  if (text === "" || isHostname(text)) return text;
  throw new InvalidValue('it must be at most 64 letters, digits, "-" and ".", as in a host name');
}

export function parseUuid(text: string): string {
  const digits = /^\w{8}(-\w{4}){3}-\w{12}$/.test(text) ? text.replaceAll("-", "") : text;
  if (!/^[\da-f]{32}$/i.test(digits)) throw new InvalidValue("it must be 32 hexadecimal digits");
  if (/^0+$/.test(digits)) throw new InvalidValue("it must not be all zeros");
  return digits.toLowerCase();
}

export function parsePath(text: string): string {
  if (text === "") throw new InvalidValue("it must be a path");
  return text;
}

/** Normalised. */
export function parseContainerPath(text: string): string {
  return join(parseAbsolutePath(text), ".");
}

export function parseWorkingDirectory(text: string): string {
  if (components(text).includes("..")) throw new InvalidValue('it must not contain ".."');
  const path = parseContainerPath(text);
  if (["/proc", "/sys", "/dev"].some((directory) => isWithin(path, directory)))
    throw new InvalidValue("it must not be in /proc, /sys or /dev");
  return path;
}

export function parsePivotRoot(text: string): NonNullable<MachineSettings["pivotRoot"]> {
  const [newRoot = "", oldRoot, ...rest] = text.split(":");
  if (rest.length > 0) throw new InvalidValue("it must have the form NEW or NEW:OLD");
  return { newRoot: parseContainerPath(newRoot), oldRoot: oldRoot ? parseContainerPath(oldRoot) : undefined };
}

export const SIGNAL_NAMES = Object.keys(SIGNAL).map((name) => `SIG${name}`);

export function parseSignal(text: string): number {
  if (/^\d+$/.test(text)) return parseInteger(text, 1, SIGNAL.RTMAX);
  const [, name, offset = "0"] = /^(?:SIG)?([A-Z]+[12]?)([+-]\d{1,2})?$/.exec(text) ?? [];
  const number = (Object.entries<number>(SIGNAL).find(([known]) => known === name)?.[1] ?? Number.NaN) + Number(offset);
  const isRealTime = name?.startsWith("RT") && number >= SIGNAL.RTMIN && number <= SIGNAL.RTMAX;
  if (isRealTime || (offset === "0" && number > 0)) return number;
  throw new InvalidValue("it must be a signal, such as SIGTERM, SIGRTMIN+3 or 15");
}

export function signalName(number: number): string {
  if (number >= SIGNAL.RTMIN) return `RTMIN+${number - SIGNAL.RTMIN}`;
  return Object.entries<number>(SIGNAL).find(([, known]) => known === number)?.[0] ?? String(number);
}

export function parsePrivateUsers(text: string): PrivateUsers {
  // What systemd-nsresourced would do for "managed", we do ourselves.
  if (text === "pick" || text === "managed") return { kind: "pick" };
  if (text === "identity") return { kind: "range", shift: 0, count: IDS_PER_CONTAINER };
  const [, first, size] = /^(\d+)(?::(\d+))?$/.exec(text) ?? [];
  if (first === undefined) {
    const isOn = booleanOf(text);
    if (isOn === undefined) throw new InvalidValue("it must be yes, no, pick, managed, identity, FIRST or FIRST:COUNT");
    return { kind: isOn ? "yes" : "no" };
  }
  const shift = Number(first);
  const count = size === undefined ? IDS_PER_CONTAINER : Number(size);
  if (count === 0 || shift + count - 1 > LARGEST_ID)
    throw new InvalidValue(`it must be at least one id, and none above ${LARGEST_ID}`);
  return { kind: "range", shift, count };
}

export function parseCpus(text: string): number[] {
  const cpus = new Set<number>();
  for (const item of new Set(text.split(/[\s,]+/).filter((each) => each !== ""))) {
    const [, first, last] = /^(\d+)(?:-(\d+))?$/.exec(item) ?? [];
    if (first === undefined) throw new InvalidValue("it must be numbers and ranges, such as 0,2-3");
    const from = parseInteger(first, 0, LARGEST_CPU);
    const to = parseInteger(last ?? first, from, LARGEST_CPU);
    for (let cpu = from; cpu <= to; cpu++) cpus.add(cpu);
  }
  return [...cpus].sort((a, b) => a - b);
}

/** NAME=VALUE, or NAME alone for the caller's value. */
export function parseVariable(text: string): string {
  if (!/^[A-Za-z_]\w*(=|$)/.test(text)) throw new InvalidValue("it must be NAME or NAME=VALUE, with a valid name");
  return text;
}

export function parseColor(text: string): string {
  if (!/^[\d;:]{0,64}$/.test(text)) throw new InvalidValue("it must be an ANSI colour, such as 44 or 48;2;0;0;80");
  return text;
}

export function parseLabel(text: string): string {
  if (!/^[!#-~]+$/.test(text)) throw new InvalidValue("it must be an SELinux context, such as user:role:type:s0");
  return text;
}

export function parseUserName(text: string): string {
  if (/^-|[:/\s\p{Cc}]|^\.{0,2}$/u.test(text)) throw new InvalidValue("it must be the name or number of a user");
  return text;
}

/** The manual lists the names of every processor, but a kernel can pose only as its own two. */
export function parsePersonality(text: string): PersonalityName {
  const names = [ARCHITECTURE.companion.name, ARCHITECTURE.native.name];
  const name = names.find((known) => known === text);
  if (name === undefined) throw new InvalidValue(`it must be ${alternatives(names)} on this processor`);
  return name;
}
