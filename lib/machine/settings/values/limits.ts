// Resource limits, as --rlimit and the Limit keys spell them.
import { InvalidValue } from "../../../cli/options.ts";
import { quote } from "../../../cli/quote.ts";
import type { Limit } from "../../../sys/self.ts";

/** In the order of their numbers. */
export const RESOURCES: readonly string[] =
  "CPU FSIZE DATA STACK CORE RSS NPROC NOFILE MEMLOCK AS LOCKS SIGPENDING MSGQUEUE NICE RTPRIO RTTIME".split(" ");
export const UNLIMITED = 2n ** 64n - 1n;

const IN_BYTES = ["FSIZE", "DATA", "STACK", "CORE", "RSS", "MEMLOCK", "AS", "MSGQUEUE"];
const SECOND = 1_000_000n;
const DAY = 86_400n * SECOND;
/** The limit that allows nice level 0; each further step allows one level below. */
const NICE_ZERO = 20n;

type Units = readonly (readonly [RegExp, bigint])[];

const BYTE_UNITS: Units = ["B?", "K", "M", "G", "T", "P", "E"].map((unit, power) => [
  new RegExp(`^${unit}$`),
  1024n ** BigInt(power),
]);
const TIME_UNITS: Units = [
  [/^[uµμ]s(ec)?$/, 1n],
  [/^ms(ec)?$/, 1000n],
  [/^(s|sec|seconds?)$/, SECOND],
  [/^(m|min|minutes?)$/, 60n * SECOND],
  [/^(h|hr|hours?)$/, 3600n * SECOND],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7n * DAY],
  [/^(M|months?)$/, 2_629_800n * SECOND],
  [/^(y|years?)$/, 31_557_600n * SECOND],
];

export interface ResourceLimit {
  readonly resource: number;
  readonly limit: Limit;
}

/** Adds up terms such as "1.5G" or "1h 30min". A term without a unit counts `plain` times. */
function parseQuantity(text: string, units: Units, plain: bigint): bigint {
  const terms = [...text.matchAll(/(\d{1,20})(?:\.(\d{1,20}))?(?!\d) *(\p{L}*) */guy)];
  if (terms.length === 0 || terms.map(([term]) => term).join("") !== text)
    throw new InvalidValue(`${quote(text)} is not a number`);
  return terms.reduce((sum, [, whole = "", fraction = "", unit = ""]) => {
    const factor = unit === "" ? plain : units.find(([spelling]) => spelling.test(unit))?.[1];
    if (factor === undefined) throw new InvalidValue(`${quote(unit)} is not a unit of this limit`);
    return sum + (BigInt(whole + fraction) * factor) / 10n ** BigInt(fraction.length);
  }, 0n);
}

export function parseBytes(text: string): bigint {
  return parseQuantity(text, BYTE_UNITS, 1n);
}

/** A plain number counts seconds. */
export function parseMicroseconds(text: string): bigint {
  return parseQuantity(text, TIME_UNITS, SECOND);
}

function parseAmount(name: string, text: string): bigint {
  if (IN_BYTES.includes(name)) return parseBytes(text);
  if (name === "RTTIME") return parseQuantity(text, TIME_UNITS, 1n);
  if (name === "CPU") return (parseMicroseconds(text) + SECOND - 1n) / SECOND;
  if (name === "NICE" && /^(\+1?\d|-1?\d|-20)$/.test(text)) return NICE_ZERO - BigInt(Number(text));
  if (!/^\d{1,20}$/.test(text)) throw new InvalidValue(`${quote(text)} is not a whole number`);
  return BigInt(text);
}

function parseBound(name: string, text: string): bigint {
  if (text === "infinity") return UNLIMITED;
  const amount = parseAmount(name, text);
  if (amount >= UNLIMITED) throw new InvalidValue(`${quote(text)} is too large; "infinity" lifts the limit`);
  return amount;
}

export function parseResourceLimit(text: string): ResourceLimit {
  const [, name = "", softText = "", hardText] = /^(?:RLIMIT_|Limit)?(\w+)=([^:]*)(?::([^:]*))?$/.exec(text) ?? [];
  if (name === "") throw new InvalidValue("it must have the form NAME=VALUE or NAME=SOFT:HARD");
  const resource = RESOURCES.indexOf(name);
  if (resource < 0) throw new InvalidValue(`${quote(name)} is not a resource; the value "help" lists them`);
  const limit = { soft: parseBound(name, softText), hard: parseBound(name, hardText ?? softText) };
  if (limit.soft > limit.hard) throw new InvalidValue("the soft limit is above the hard one");
  return { resource, limit };
}
