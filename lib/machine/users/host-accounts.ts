// The host's users and groups, from whichever databases it has.
import { VesselError } from "../../cli/errors.ts";
import { runProgram } from "../../plan/programs.ts";
import { findRecord, splitRecords } from "../../sys/accounts.ts";
import { readTextIfPresent } from "../../sys/files.ts";

export type Database = "passwd" | "group" | "shadow";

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
