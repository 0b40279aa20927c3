// The host's users and groups, from whichever databases it has.
import { VesselError } from "../../cli/errors.ts";
import { runProgram } from "../../plan/programs.ts";
import { readTextIfPresent } from "../../sys/files.ts";

export type Database = "passwd" | "group" | "shadow";

/** The fields of the lines of a file such as /etc/passwd. */
export function splitRecords(text: string): string[][] {
  return text
    .split("\n")
    .filter((line) => line !== "")
    .map((line) => line.split(":"));
}

/** The record of a name, or of a number in the third field. */
export function findRecord(records: readonly string[][], key: string): string[] | undefined {
  return records.find((fields) => fields[/^\d+$/.test(key) ? 2 : 0] === key);
}

/** The records of those `keys` that exist. The files serve where there is no getent. */
export function lookUpOnHost(database: Database, ...keys: string[]): string[][] {
  const local = splitRecords(readTextIfPresent(`/etc/${database}`) ?? "");
  const found = keys.map((key) => findRecord(local, key)).filter((record) => record !== undefined);
  if (found.length === keys.length) return found;
  try {
    return splitRecords(runProgram(["getent", database, ...keys]).output);
  } catch (error) {
    if (error instanceof VesselError) return found;
    throw error;
  }
}
