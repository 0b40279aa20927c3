// The one directory on disk that holds all that a run discards at its end.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { claimRandom, sweep } from "../../lifetime/locked-directories.ts";
import { makeDirectory, realPath } from "../../sys/files.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { dirname, join } from "../../sys/paths.ts";
import { canAccess } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import type { Authority } from "../authority.ts";
import type { Machine } from "../machine.ts";

const PREFIX = ".#vessel-scratch.";
/** overlayfs, NFS, FUSE, FAT and CIFS, none of which can hold the upper layer of an overlay. */
const UNFIT_FOR_UPPER = [0x794c7630, 0x6969, 0x65735546, 0x4d44, 0xfe534d42];

export class Scratch {
  readonly #machine: Machine;
  readonly #authority: Authority;
  readonly #parents: readonly string[];
  #path: string | undefined;
  #count = 0;

  constructor(machine: Machine, authority: Authority) {
    this.#machine = machine;
    this.#authority = authority;
    this.#parents = [absoluteVariable(machine.environment, "TMPDIR") ?? "/var/tmp", dirname(machine.root.path)];
  }

  /** Removes what killed runs left. */
  sweep(): void {
    for (const parent of this.#parents) sweep(parent, PREFIX, this.#authority.remover("remove"));
  }

  /** The path of a new directory that only we can reach. */
  newDirectory(): string {
    const name = String(this.#count++);
    const parent = this.#path ? dirname(this.#path) : this.#bestParent();
    if (this.#machine.isDryRun) return join(parent, `${PREFIX}XXXXXXXXXXXX`, name);
    const details = { code: "SCRATCH_FAILED", remedy: "Set TMPDIR to a directory on a disk with room" };
    return attempt(`Cannot make a temporary directory in ${quote(parent)}`, details, () => {
      const remove = this.#authority.remover("remove");
      this.#path ??= join(parent, claimRandom(parent, PREFIX, 0o700, remove, this.#machine.untilExit).name);
      makeDirectory(join(this.#path, name), 0o700);
      return join(this.#path, name);
    });
  }

  #bestParent(): string {
    const writable = this.#parents.filter((parent) => canAccess(parent, "write"));
    const fit = writable.find((parent) => !UNFIT_FOR_UPPER.includes(fileSystemOf(parent)?.magic ?? 0));
    const best = fit ?? writable[0] ?? this.#parents[0] ?? "";
    return realPath(best) ?? best;
  }
}
