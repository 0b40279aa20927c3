// What --ephemeral runs: an overlay with its changes on disk, or where that cannot be had, a copy.

import { log } from "../../cli/log.ts";
import { onHost } from "../../plan/places.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { closing, O_PATH, open } from "../../sys/descriptors.ts";
import { join } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import type { RootOverlay } from "./overlay.ts";
import { rootOverlaySteps } from "./overlay.ts";
import type { Scratch } from "./scratch.ts";
import { holdsUpperLayer } from "./upper-layer.ts";
import type { TreeWorker } from "./worker.ts";

export class Snapshot {
  /** The path of the copy, once the snapshot has had to become one. */
  copy: string | undefined;
  readonly #tree: string;
  readonly #scratch: Scratch;
  readonly #worker: TreeWorker;
  #changes: string | undefined;
  #boots = 0;

  constructor(tree: string, scratch: Scratch, worker: TreeWorker) {
    this.#tree = tree;
    this.#scratch = scratch;
    this.#worker = worker;
  }

  /** Returns false if no overlay could be had, and a copy has been made instead. */
  overlay(overlay: Omit<RootOverlay, "upper" | "work">): boolean {
    const isFirst = this.#changes === undefined;
    this.#changes ??= this.#scratch.newDirectory();
    // A dry run has made no directory.
    if (isFirst && exists(this.#changes) && !holdsUpperLayer(this.#changes, overlay.privileges.isHostRoot)) {
      this.makeCopy("No available file system can store the changes of an overlay");
      return false;
    }
    const upper = onHost(join(this.#changes, "upper"));
    // The kernel refuses a work directory that a volatile overlay has used before.
    const work = onHost(join(this.#changes, `work-${this.#boots++}`));
    const failure = overlay.stage.attempt(rootOverlaySteps({ ...overlay, upper, work }));
    if (failure && this.#boots > 1) throw failure;
    if (failure) this.makeCopy(failure.message);
    return !failure;
  }

  /** Returns its path. */
  makeCopy(reason: string): string {
    log.info(`${reason}; copying the tree instead.`);
    const directory = this.#scratch.newDirectory("copy");
    closing(open(directory, O_PATH | O_DIRECTORY), (fd) => {
      this.#worker.copy(this.#tree, fd, "tree");
      this.#worker.run("open-up", fd, "tree");
    });
    this.copy = join(directory, "tree");
    return this.copy;
  }
}
