// A small value that its owner replaces, and that outlasts what it was computed from.
// On disk it is an entry like any other, so the collector removes it once it is unused.
import { VERSION } from "../cli/version.ts";
import { close } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { createFile, makeDirectories, makeSymlink, readLink, replaceAtomically } from "../sys/files.ts";
import { join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { cacheDirectories } from "./directories.ts";
import { checksum, encodeRecord, openEntry, RECORD_FORMAT, RECORD_NAME } from "./entry.ts";

/** In place of the random part of an entry's name: each new value goes into the same directory. */
const ENTRY_SUFFIX = "000000000000";

export class Note<Value> {
  readonly #environment: Environment;
  readonly #key: string;
  readonly #name: string;

  /** `kind` and `key` are as in a recipe. */
  constructor(environment: Environment, kind: string, key: unknown) {
    this.#environment = environment;
    this.#key = JSON.stringify([VERSION, RECORD_FORMAT, key]);
    this.#name = `${kind}-${checksum(this.#key)}`;
  }

  /** The values in each of the cache's places, the preferred one first. */
  *values(): Generator<Value> {
    for (const root of cacheDirectories(this.#environment, "skip")) {
      const entry = openEntry<Value>(root, this.#name, this.#key);
      if (!entry) continue;
      close(entry.lock);
      yield entry.value;
    }
  }

  /** Does nothing if no place can be written. */
  write(value: Value): void {
    const record = encodeRecord({ key: this.#key, value });
    for (const root of cacheDirectories(this.#environment)) if (orUndefined(() => this.#writeIn(root, record))) return;
  }

  #writeIn(root: string, record: Uint8Array): true {
    const entry = `${this.#name}-${ENTRY_SUFFIX}`;
    const link = join(root, this.#name);
    makeDirectories(join(root, entry), 0o700);
    replaceAtomically(join(root, entry, RECORD_NAME), (temporary) => createFile(temporary, record, 0o600));
    if (readLink(link) !== entry) replaceAtomically(link, (temporary) => makeSymlink(entry, temporary));
    return true;
  }
}
