import { collect, listEntries } from "../../cache/collect.ts";
import { cacheDirectories } from "../../cache/directories.ts";
import { RECORD_NAME } from "../../cache/entry.ts";
import { defineCommand } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { print } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { sizeOfTree } from "../../sys/disk-usage.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { statusOf } from "../../sys/status.ts";
import { counted, formatSize, JSON_OPTION, printJson, printTable, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";

interface CacheEntry {
  readonly kind: string;
  readonly path: string;
  readonly bytes: number;
  /** The day, as uses are noted once a day. */
  readonly used: string | null;
}

function cacheEntries(environment: Environment): CacheEntry[] {
  return [...cacheDirectories(environment, "skip")].flatMap((root) =>
    listEntries(root).map((name) => {
      const path = join(root, name);
      const seconds = statusOf(join(path, RECORD_NAME))?.modified.seconds;
      const used = seconds === undefined ? null : new Date(seconds * 1000).toISOString().slice(0, "YYYY-MM-DD".length);
      return { kind: name.split("-").slice(0, -2).join("-"), path, bytes: sizeOfTree(path), used };
    }),
  );
}

function total(entries: readonly CacheEntry[]): string {
  const bytes = entries.reduce((sum, entry) => sum + entry.bytes, 0);
  return `${counted(entries.length, "entry", "entries")} (${formatSize(bytes)})`;
}

export const show = defineCommand({
  usage: "[OPTION]...",
  description: `Lists the drivers, locales and prepared runtimes that Vessel has cached to make launches faster. Outdated
    entries are removed automatically. Use "vessel cache clear" to remove all entries.`,
  options: JSON_OPTION,
  statuses: STATUSES,
  run({ options, operands }, { environment }) {
    refuseOperands(operands);
    const entries = cacheEntries(environment);
    const rows = entries.map(({ kind, bytes, used, path }) => [kind, formatSize(bytes), used ?? "-", path]);
    if (options.json) printJson(entries);
    else if (entries.length === 0) print("The cache is empty.");
    else {
      printTable(["KIND", "SIZE", "USED", "PATH"], rows, environment);
      print(`Total: ${total(entries)}`);
    }
    return 0;
  },
});

export const clear = defineCommand({
  usage: "",
  description:
    "Removes every cache entry that no running game is using. The next launch rebuilds the entries that it needs.",
  options: {},
  statuses: STATUSES,
  run({ operands }, { environment }) {
    refuseOperands(operands);
    const before = cacheEntries(environment);
    const roots = [...cacheDirectories(environment, "skip")].filter((root) => listEntries(root).length > 0);
    const [unfinished] = roots.filter((root) => !collect(root, "all"));
    const kept = before.filter(({ path }) => statusOf(path));
    print(`Removed ${total(before.filter((entry) => !kept.includes(entry)))}.`);
    if (unfinished !== undefined) {
      throw new VesselError(
        `Cannot clear all of ${quote(unfinished)}: a game that is starting is writing to it, or it is not writable`,
        {
          code: "CACHE_BUSY",
          remedy: "Try again; SRT_LOG=info shows the cause",
        },
      );
    }
    if (kept.length > 0) print(`Kept ${total(kept)} still in use.`);
    return 0;
  },
});
