// The directory on disk that holds all that a run discards at its end.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { Remover } from "../../lifetime/locked-directories.ts";
import { makeRandomLockedDirectory, removeAbandoned } from "../../lifetime/locked-directories.ts";
import { AT_FDCWD } from "../../sys/descriptors.ts";
import { makeDirectory, realPath } from "../../sys/files.ts";
import type { Owner } from "../../sys/id-maps.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { dirname, join } from "../../sys/paths.ts";
import { canAccess } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import type { MountSource } from "../settings/settings.ts";
import { mayHoldUpperLayer } from "./upper-layer.ts";

const PREFIX = ".#vessel-scratch.";
/** For a copy of a template, until it is whole. */
export const DRAFT_PREFIX = ".#vessel-draft.";
const USUAL_PARENT = "/var/tmp";

export interface ScratchRequest {
  /** The value of TMPDIR. */
  readonly preferred: string | undefined;
  /** The directory beside this tree or image is the second choice. */
  readonly rootPath: string;
  readonly isHostRoot: boolean;
  readonly isDryRun: boolean;
  readonly remove: Remover;
  readonly cleanup: Cleanup;
}

/** Removes the snapshots and unfinished copies of killed runs. `preferred` is the value of TMPDIR. */
export function removeAbandonedCopies(preferred: string | undefined, rootPath: string, remove: Remover): void {
  const beside = dirname(rootPath);
  for (const parent of new Set([preferred ?? USUAL_PARENT, USUAL_PARENT, beside]))
    removeAbandoned(parent, PREFIX, remove);
  removeAbandoned(beside, DRAFT_PREFIX, remove);
}

export class Scratch {
  readonly #request: ScratchRequest;
  readonly #parents: readonly string[];
  readonly #mountSources = new Map<MountSource, string>();
  /** Ours, by the directory that holds it. */
  readonly #paths = new Map<string, string>();
  #count = 0;

  constructor(request: ScratchRequest) {
    this.#request = request;
    this.#parents = [request.preferred ?? USUAL_PARENT, dirname(request.rootPath)];
  }

  /** The path of a new directory that only we can reach. Unlike an overlay, a copy is bound by the noexec of its disk. */
  newDirectory(use: "changes" | "copy" = "changes"): string {
    const { isDryRun, remove, cleanup } = this.#request;
    const name = String(this.#count++);
    const parent = this.#bestParent(use === "copy");
    if (isDryRun) return join(parent, `${PREFIX}XXXXXXXXXXXX`, name);
    const details = { code: "SCRATCH_FAILED", remedy: "Set TMPDIR to a directory on a disk with free space" } as const;
    return attempt(`Cannot make a temporary directory in ${quote(parent)}`, details, () => {
      const path =
        this.#paths.get(parent) ?? join(parent, makeRandomLockedDirectory(parent, PREFIX, 0o700, remove, cleanup).name);
      this.#paths.set(parent, path);
      makeDirectory(join(path, name), 0o700);
      return join(path, name);
    });
  }

  /** The directory that stands for an empty source of a mount. It is the same after a reboot. */
  mountSource(source: MountSource, owner: Owner | undefined): string {
    const known = this.#mountSources.get(source);
    if (known !== undefined) return known;
    const path = join(this.newDirectory(), "source");
    this.#mountSources.set(source, path);
    if (this.#request.isDryRun) return path;
    makeDirectory(path);
    syscall("fchmodat", AT_FDCWD, path, 0o755);
    if (owner) syscall("fchownat", AT_FDCWD, path, owner.uid, owner.gid, 0);
    return path;
  }

  #bestParent(holdsPrograms: boolean): string {
    const writable = this.#parents.filter((parent) => canAccess(parent, "write"));
    const usable = writable.filter((parent) => !holdsPrograms || !fileSystemOf(parent)?.noExec);
    const fit = usable.find((parent) => mayHoldUpperLayer(parent, this.#request.isHostRoot));
    const best = fit ?? usable[0] ?? writable[0] ?? this.#parents[0] ?? "";
    return realPath(best) ?? best;
  }
}
