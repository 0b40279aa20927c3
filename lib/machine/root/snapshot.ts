// What --ephemeral runs: an overlay with its changes on disk, or where that cannot be had, a copy.

import { log } from "../../cli/log.ts";
import { inContainer, onHost, type Place } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { closing, O_DIRECTORY, O_PATH, open } from "../../sys/descriptors.ts";
import { join } from "../../sys/paths.ts";
import { requireStatus } from "../../sys/status.ts";
import type { Boot, Session } from "../run/boot.ts";
import { duplicateTree, isForeign } from "./ownership.ts";

/** Only the real root may use the attributes that let a directory be renamed, or an owner changed without a copy. */
export function overlayOptions({ authority }: Session): string {
  return authority.isComplete ? "redirect_dir=on,metacopy=on,index=off" : "userxattr";
}

/** Lays a writable overlay over the container's root. The upper directory decides what the root itself is like. */
export async function rootOverlaySteps(boot: Boot, upper: Place, work: Place, mayAdopt: boolean): Promise<Step[]> {
  const { machine, source, stage } = boot;
  const { mode, uid, gid } = requireStatus(stage.view().root);
  const adopts = mayAdopt && !machine.isDryRun && isForeign(machine, source.root);
  const adopted = adopts ? [onHost(await (await import("./adoption.ts")).adoptionLayer(machine, source.root))] : [];
  return [
    machine.isRootless ? stage.ownedByRoot : { op: "owner", uid, gid },
    { op: "directory", target: upper, mode },
    stage.ownedByRoot,
    { op: "directory", target: work, mode: 0o700 },
    {
      op: "overlay",
      target: inContainer("/"),
      lower: [...adopted, inContainer("/")],
      writable: { upper, work },
      // Nothing here has to survive a crash, and without "volatile" the unmount would sync the whole disk.
      options: `${overlayOptions(boot)},volatile`,
      failure: {
        action: "Cannot lay an overlay over the container's root",
        causes: { ENODEV: { text: "this kernel has no overlayfs", remedy: "--ephemeral works without it" } },
      },
    },
  ];
}

export class Snapshot {
  /** The path of the copy, once the snapshot has had to become one. */
  copy: string | undefined;
  #changes: string | undefined;
  #boots = 0;

  /** Returns false if no overlay could be had, and a copy has been made instead. */
  async overlay(boot: Boot): Promise<boolean> {
    this.#changes ??= boot.scratch.newDirectory();
    const upper = onHost(join(this.#changes, "upper"));
    // The kernel refuses a work directory that a volatile overlay has used before.
    const work = onHost(join(this.#changes, `work-${this.#boots++}`));
    const failure = boot.stage.attempt(await rootOverlaySteps(boot, upper, work, true));
    if (failure && this.#boots > 1) throw failure;
    if (failure) this.makeCopy(boot, failure.message);
    return !failure;
  }

  makeCopy({ machine, authority, scratch, source }: Session, reason: string): void {
    log.info(`${reason}; copying the tree instead.`);
    const directory = scratch.newDirectory();
    closing(open(directory, O_PATH | O_DIRECTORY), (fd) => duplicateTree(machine, authority, source.root, fd, "tree"));
    this.copy = join(directory, "tree");
  }
}
