// A writable overlay over the container's whole root, for --ephemeral and --volatile=overlay.
import type { Place } from "../../plan/places.ts";
import { inContainer, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { requireStatus } from "../../sys/status.ts";
import type { Stage } from "../mounts/stage.ts";
import type { SetupPrivileges } from "../users/setup-privileges.ts";
import { LEAST_TOP_MODE } from "./top-mode.ts";

export interface RootOverlay {
  readonly stage: Stage;
  readonly privileges: Pick<SetupPrivileges, "isRootless" | "isHostRoot">;
  readonly upper: Place;
  readonly work: Place;
  /** A directory of the host to lay between the root and the changes. */
  readonly layer: string | undefined;
}

/** The upper directory decides what the root itself is like. */
export function rootOverlaySteps({ stage, privileges, upper, work, layer }: RootOverlay): Step[] {
  const { mode, uid, gid } = requireStatus(stage.view().root);
  // Only the real root may use the attributes that let a directory be renamed, or an owner changed without a copy.
  const options = privileges.isHostRoot ? "redirect_dir=on,metacopy=on,index=off" : "userxattr";
  return [
    privileges.isRootless ? stage.ownedByRoot : { op: "owner", uid, gid },
    { op: "directory", target: upper, mode: mode | LEAST_TOP_MODE },
    stage.ownedByRoot,
    { op: "directory", target: work, mode: 0o700 },
    {
      op: "overlay",
      target: inContainer("/"),
      lower: [...(layer === undefined ? [] : [onHost(layer)]), inContainer("/")],
      writable: { upper, work },
      // Nothing here has to survive a crash, and without "volatile" the unmount would sync the whole disk.
      options: `${options},volatile`,
      failure: {
        action: "Cannot mount an overlay on the container's root",
        causes: { ENODEV: { text: "this kernel has no overlayfs", remedy: "--ephemeral works without it" } },
      },
    },
  ];
}
