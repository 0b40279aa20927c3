// Checks what plain JavaScript passes, which no type checker has seen.
import { fileURLToPath } from "node:url";
import { UsageError } from "../cli/errors.ts";

export function wrongValue(key: string, expected: string): UsageError {
  return new UsageError(`Cannot use the option ${key}: it must be ${expected}`);
}

/** Arrays, maps, URLs and promises are objects too, and have no entries that anybody meant. */
export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

export function checkOptionsObject(options: unknown): void {
  if (!isRecord(options)) throw new UsageError("Cannot use the options: they must be an object");
}

export function checkWord(value: unknown, what: string): string {
  if (typeof value !== "string") throw new UsageError(`Cannot use ${what}: it must be a string`);
  return value;
}

export function checkCommand(command: unknown): readonly string[] {
  if (Array.isArray(command) && Array.from(command).every((word) => typeof word === "string")) return command;
  throw new UsageError("Cannot use the command: it must be a list of words");
}

/** `what` is such as "the option cwd". */
export function checkPath(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  try {
    if (value instanceof URL) return fileURLToPath(value.href);
  } catch {
    // It has another scheme, or names a host.
  }
  throw new UsageError(`Cannot use ${what}: it must be a path, as a string or a file: URL`);
}

export function checkVariableName(name: string, key: string): string {
  if (name === "" || name.includes("=")) throw wrongValue(key, 'an object whose names are not empty and have no "="');
  return name;
}
