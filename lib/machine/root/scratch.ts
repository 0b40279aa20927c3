// The one directory on disk that holds all that a run discards at its end.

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

const PREFIX = ".#vessel-scratch.";
/** overlayfs, NFS, FUSE, FAT and CIFS, none of which can hold the upper layer of an overlay. */
const UNFIT_FOR_UPPER = [0x794c7630, 0x6969, 0x65735546, 0x4d44, 0xfe534d42];

export interface ScratchRequest {
  /** The value of TMPDIR. */
  readonly preferred: string | undefined;
  /** The directory beside this tree or image is the second choice. */
  readonly rootPath: string;
  readonly isDryRun: boolean;
  readonly remove: Remover;
  readonly cleanup: Cleanup;
}

export class Scratch {
  readonly #request: ScratchRequest;
  readonly #parents: readonly string[];
  readonly #mountSources = new Map<MountSource, string>();
  #path: string | undefined;
  #count = 0;

  constructor(request: ScratchRequest) {
    this.#request = request;
    this.#parents = [request.preferred ?? "/var/tmp", dirname(request.rootPath)];
  }

  /** Removes what killed runs left. */
  removeAbandoned(): void {
    for (const parent of this.#parents) removeAbandoned(parent, PREFIX, this.#request.remove);
  }

  /** The path of a new directory that only we can reach. */
  newDirectory(): string {
    const { isDryRun, remove, cleanup } = this.#request;
    const name = String(this.#count++);
    const parent = this.#path ? dirname(this.#path) : this.#bestParent();
    if (isDryRun) return join(parent, `${PREFIX}XXXXXXXXXXXX`, name);
    const details = { code: "SCRATCH_FAILED", remedy: "Set TMPDIR to a directory on a disk with room" };
    return attempt(`Cannot make a temporary directory in ${quote(parent)}`, details, () => {
      this.#path ??= join(parent, makeRandomLockedDirectory(parent, PREFIX, 0o700, remove, cleanup).name);
      makeDirectory(join(this.#path, name), 0o700);
      return join(this.#path, name);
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

  #bestParent(): string {
    const writable = this.#parents.filter((parent) => canAccess(parent, "write"));
    const fit = writable.find((parent) => !UNFIT_FOR_UPPER.includes(fileSystemOf(parent)?.magic ?? 0));
    const best = fit ?? writable[0] ?? this.#parents[0] ?? "";
    return realPath(best) ?? best;
  }
}
