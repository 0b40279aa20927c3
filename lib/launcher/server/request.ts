// Reads the arguments of Launch, whose signature has been checked but whose values have not.

import { quote } from "../../cli/quote.ts";
import { LARGEST_DESCRIPTOR } from "../../cli/values.ts";
import { busError } from "../../dbus/errors.ts";
import type { Message } from "../../dbus/message.ts";
import { asBytes, asList, asNumber, asString, asVariant, type Value, Variant } from "../../dbus/values.ts";
import { decode } from "../../sys/bytes.ts";
import { MEBIBYTE, PATH_MAX } from "../../sys/files.ts";
import { FLAG_CLEAR_ENVIRONMENT, OPTION, type VariableChanges } from "../protocol.ts";

export interface LaunchRequest {
  /** Empty for the server's own. */
  readonly directory: string;
  readonly argv: readonly string[];
  /** Our descriptor for each number in the command. */
  readonly descriptors: ReadonlyMap<number, number>;
  readonly clearsEnvironment: boolean;
  readonly changes: VariableChanges;
  readonly terminatesAfter: boolean;
}

/** A message carries at most 253 descriptors, but may put each at several numbers. */
const MOST_MAPPINGS = 1024;
/** execve(2) takes no more in one string, or in all of them with their pointers. Sizes include the NUL. */
const LONGEST_STRING = 128 * 1024;
const MOST_STRING_BYTES = 6 * MEBIBYTE;
const POINTER_SIZE = 8;

function refuse(problem: string): never {
  throw busError("InvalidArgs", `Cannot start the command: ${problem}`);
}

function sizesIn(value: Value | undefined): number[] {
  if (value instanceof Variant) return sizesIn(value.value);
  if (Array.isArray(value)) return value.flatMap(sizesIn);
  if (typeof value === "string") return [value.length + 1];
  return value instanceof Uint8Array ? [value.length] : [];
}

/** The kernel would refuse these too, but only after work on them that every other client has to wait for. */
function requireStartable(paths: readonly number[], strings: readonly number[]): void {
  const total = strings.reduce((sum, size) => sum + size + POINTER_SIZE, 0);
  if (paths.some((size) => size > PATH_MAX))
    throw busError(
      "Failed",
      `Cannot start the command: its name or its directory is longer than ${PATH_MAX - 1} bytes`,
    );
  if (total > MOST_STRING_BYTES || strings.some((size) => size > LONGEST_STRING))
    throw busError("Failed", "Cannot start the command: its arguments and variables are more than Linux allows");
}

function readByteString(value: Value | undefined): string {
  const bytes = asBytes(value);
  const text = decode(bytes.at(-1) === 0 ? bytes.subarray(0, -1) : bytes);
  return text.includes("\0") ? refuse("a path, an argument or a variable contains a NUL byte") : text;
}

function readDescriptors(list: Value | undefined, received: readonly number[]): Map<number, number> {
  const pairs = asList(list).map((pair) => asList(pair).map(asNumber));
  if (pairs.length > MOST_MAPPINGS) refuse(`it asks for more than ${MOST_MAPPINGS} descriptors`);
  const descriptors = new Map<number, number>();
  for (const [target = 0, index = 0] of pairs) {
    if (target > LARGEST_DESCRIPTOR) refuse(`${target} is too large for a descriptor`);
    descriptors.set(target, received[index] ?? refuse(`no descriptor was sent for number ${target}`));
  }
  return descriptors;
}

function readOption(options: ReadonlyMap<string, Variant>, key: string, signature: string): Value | undefined {
  const option = options.get(key);
  if (option && option.signature !== signature) refuse(`the option ${key} must have the type ${signature}`);
  return option?.value;
}

function readChanges(assignments: Value | undefined, options: ReadonlyMap<string, Variant>): VariableChanges {
  const changes = new Map<string, string | undefined>();
  for (const pair of asList(assignments).map(asList)) changes.set(asString(pair[0]), asString(pair[1]));
  for (const item of asList(readOption(options, OPTION.byteVariables, "aay") ?? []).map(readByteString)) {
    const equals = item.indexOf("=");
    if (equals < 0) changes.set(item, undefined);
    else changes.set(item.slice(0, equals), item.slice(equals + 1));
  }
  for (const name of asList(readOption(options, OPTION.unset, "as") ?? [])) changes.set(asString(name), undefined);
  for (const name of changes.keys())
    if (name === "" || name.includes("=")) refuse(`${quote(name)} is not a valid variable name`);
  return changes;
}

export function readLaunchRequest({ body, descriptors }: Message): LaunchRequest {
  const [directory, words, mappings, assignments, flagBits, dictionary] = body;
  const flags = asNumber(flagBits);
  const entries = asList(dictionary).map(asList);
  const options = new Map(entries.map((entry) => [asString(entry[0]), asVariant(entry[1])]));
  const variables = [assignments ?? [], options.get(OPTION.unset) ?? [], options.get(OPTION.byteVariables) ?? []];
  requireStartable([...sizesIn(directory), ...sizesIn(asList(words)[0])], [...sizesIn(words), ...sizesIn(variables)]);
  const argv = asList(words).map(readByteString);
  if (argv.length === 0) refuse("it is empty");
  if (flags & ~FLAG_CLEAR_ENVIRONMENT) refuse(`the flags 0x${flags.toString(16)} are not supported`);
  return {
    directory: readByteString(directory),
    argv,
    descriptors: readDescriptors(mappings, descriptors),
    clearsEnvironment: flags === FLAG_CLEAR_ENVIRONMENT,
    changes: readChanges(assignments, options),
    terminatesAfter: readOption(options, OPTION.terminateAfter, "b") === true,
  };
}
