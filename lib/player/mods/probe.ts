// Tries overlayfs on the real directories, since the kernel and each file system have a say.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { overlayStep } from "../../game-container/layers.ts";
import { runPlan } from "../../plan/helper.ts";
import { enterNamespaces } from "../../plan/namespaces.ts";
import { inContainer } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { createFile, listIfPresent, MEBIBYTE, makeDirectories } from "../../sys/files.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { canAccess, linkStatusOf } from "../../sys/status.ts";

const FUSE_SUPER_MAGIC = 0x65735546;
const REFUSED = "NO_OVERLAY";
const TRIAL = ".vessel-trial";
const MOST_SAMPLES_TRIED = 20;

/** Some of these take an overlay and fail it later, each in its own way. */
export function fuseObstacle(directory: string): string | undefined {
  return fileSystemOf(directory)?.magic === FUSE_SUPER_MAGIC ? `${quote(directory)} is on FUSE` : undefined;
}

/** Changing nothing about a file still makes overlayfs copy it up. */
function copyUp(path: string): Step {
  return { op: "chown", target: inContainer(`/${path}`), uid: -1, gid: -1 };
}

/** A small file at the top of the lowest layer that no other layer covers. */
function sampleOf(lower: readonly string[]): string[] {
  const bottom = lower.at(-1) ?? "";
  const isSample = (name: string): boolean =>
    (linkStatusOf(join(bottom, name))?.size ?? MEBIBYTE) < MEBIBYTE &&
    canAccess(join(bottom, name), "read") &&
    !lower.slice(0, -1).some((layer) => linkStatusOf(join(layer, name)));
  const files = listIfPresent(bottom).filter(({ type }) => type === "file");
  const sample = files.slice(0, MOST_SAMPLES_TRIED).find(({ name }) => isSample(name));
  return sample ? [sample.name] : [];
}

function trialSteps(lower: readonly string[], scratch: string): Step[] {
  const overlay = {
    lower: [join(scratch, "lower"), ...lower],
    upper: join(scratch, "upper"),
    work: join(scratch, "work"),
  };
  for (const path of [join(scratch, "lower", TRIAL), overlay.upper, overlay.work]) makeDirectories(path);
  createFile(join(scratch, "lower", TRIAL, "save"), "x");
  return [
    // Without "volatile", the end of the trial would wait until all of that file system is on the disk.
    overlayStep(overlay, inContainer("/"), "userxattr,volatile"),
    ...[`${TRIAL}/save`, ...sampleOf(lower)].map(copyUp),
    // These need whiteouts and extended attributes.
    { op: "remove", target: inContainer(`/${TRIAL}/save`) },
    { op: "remove", target: inContainer(`/${TRIAL}`) },
    { op: "directory", target: inContainer(`/${TRIAL}`) },
  ];
}

/** Says why an overlay of `lower` cannot keep its writes beside `scratch`, which is made and removed again. */
export function probeOverlay(lower: readonly string[], scratch: string): string | undefined {
  const failure = { code: REFUSED, action: "a test mount failed" } as const;
  try {
    removeTree(scratch);
    const trial = trialSteps(lower, scratch).map((step) => ({ ...step, failure }));
    runPlan({ steps: [...enterNamespaces(["mount"]), { op: "stage" }, ...trial], failureStatus: 1 });
    return undefined;
  } catch (error) {
    if (error instanceof VesselError && error.code === REFUSED) return error.message;
    throw error;
  } finally {
    removeTree(scratch);
  }
}
