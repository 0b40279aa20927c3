// Parsers for kinds of value that several commands take.
import { isInherited } from "../sys/self.ts";
import { VesselError } from "./errors.ts";
import { InvalidValue } from "./options.ts";

export const LARGEST_DESCRIPTOR = 2 ** 31 - 1;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Strict: Number() would also take "", "0x10" and "1e3". */
export function parseInteger(text: string, least: number, most: number): number {
  const value = /^[+-]?\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= least && value <= most) return value;
  throw new InvalidValue(`it must be a whole number from ${least} to ${most}`);
}

export function parseDescriptor(text: string): number {
  return parseInteger(text, 0, LARGEST_DESCRIPTOR);
}

/** Call this before opening any file, which could take the very number. */
export function requireInherited(fd: number, flag: string): void {
  if (isInherited(fd)) return;
  throw new VesselError(`Cannot use descriptor ${fd} for ${flag}: it is not open`, {
    code: "DESCRIPTOR_NOT_OPEN",
    remedy: `Open it before starting Vessel, for example with ${fd}<FILE in a shell`,
  });
}

export function parseSeconds(text: string): number {
  if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidValue("it must be a number of seconds, such as 2 or 0.5");
}

export interface Assignment {
  readonly name: string;
  readonly value: string;
}

export function parseAssignment(text: string): Assignment {
  const equals = text.indexOf("=");
  if (equals <= 0) throw new InvalidValue("it must have the form NAME=VALUE");
  return { name: text.slice(0, equals), value: text.slice(equals + 1) };
}

export function parseVariableName(text: string): string {
  if (text === "" || text.includes("=")) throw new InvalidValue('it must be a name without "="');
  return text;
}

export function parseAbsolutePath(text: string): string {
  if (!text.startsWith("/")) throw new InvalidValue("it must be an absolute path");
  return text;
}
