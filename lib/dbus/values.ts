// D-Bus values in JavaScript.
//
//   y n q i u h d   number (h is an index into the message's descriptors)
//   x t             bigint; a number is accepted when writing
//   b               boolean
//   s o g           string
//   ay              Uint8Array
//   a, (), {}       array, so a dictionary is an array of pairs
//   v               Variant
import { busError } from "./errors.ts";

export type Value = boolean | number | bigint | string | Uint8Array | Variant | readonly Value[];

export class Variant {
  readonly signature: string;
  readonly value: Value;

  constructor(signature: string, value: Value) {
    this.signature = signature;
    this.value = value;
  }
}

function mismatch(expected: string): never {
  throw busError("InvalidArgs", `a D-Bus message holds something else where ${expected} belongs`);
}

export function asBoolean(value: Value | undefined): boolean {
  return typeof value === "boolean" ? value : mismatch("a boolean");
}

export function asNumber(value: Value | undefined): number {
  return typeof value === "number" ? value : mismatch("a number");
}

export function asBigInt(value: Value | undefined): bigint {
  return typeof value === "bigint" ? value : BigInt(asNumber(value));
}

export function asString(value: Value | undefined): string {
  return typeof value === "string" ? value : mismatch("a string");
}

export function asBytes(value: Value | undefined): Uint8Array {
  return value instanceof Uint8Array ? value : mismatch("a byte string");
}

export function asVariant(value: Value | undefined): Variant {
  return value instanceof Variant ? value : mismatch("a variant");
}

export function asList(value: Value | undefined): readonly Value[] {
  return Array.isArray(value) ? value : mismatch("an array");
}
