import { emptyRoot } from "../../adverb/enter-tree.ts";
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { runPlanMeanwhile } from "../../plan/helper.ts";
import { enterNamespaces } from "../../plan/namespaces.ts";
import { inContainer, inScratch, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import type { WaitStatus } from "../../sys/children.ts";
import { makeDirectory } from "../../sys/files.ts";
import { readMountTable } from "../../sys/mount-table.ts";
import { isWithin, join } from "../../sys/paths.ts";
import type { Tree } from "../../tree/tree.ts";
import { isRuntimePath } from "../view.ts";

/** An overlay would show what lies under a mount, not the mount. */
function hasMountsInside({ root, layout }: Tree): boolean {
  const inside = readMountTable().filter(({ path }) => path !== root && isWithin(path, root));
  return inside.some(({ path }) => layout === "usr" || isRuntimePath(join("/", path.slice(root.length))));
}

function hasWorked(outcome: () => WaitStatus): boolean {
  try {
    return outcome() === 0;
  } catch (error) {
    if (!(error instanceof VesselError) || error.code !== "NO_OVERLAY") throw error;
    log.info(`${error.message}; using a copy of the runtime instead`);
    return false;
  }
}

/**
 * Tries overlayfs, since the kernel, the file systems and an outer sandbox all have a say.
 * The trial runs in the background until the result is called for the answer.
 */
export function probeOverlay(runtime: Tree, directory: string): () => boolean {
  if (hasMountsInside(runtime)) return () => false;
  const probe = join(directory, "probe");
  makeDirectory(probe);
  const writable = { upper: inScratch("/upper"), work: inScratch("/work") };
  const lower = [probe, runtime.hostPath(runtime.realPath("/usr") ?? "/usr")].map(onHost);
  const steps: Step[] = [
    ...enterNamespaces(["mount"]),
    ...emptyRoot(),
    { op: "directory", target: writable.upper },
    { op: "directory", target: writable.work },
    {
      op: "overlay",
      target: inContainer("/usr"),
      lower,
      writable,
      options: "userxattr",
      failure: { code: "NO_OVERLAY" },
    },
  ];
  const outcome = runPlanMeanwhile({ steps, failureStatus: 1 });
  return () => hasWorked(outcome);
}
