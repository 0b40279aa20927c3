import type { ErrorCode } from "../../cli/error-codes.ts";
import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";

const CODES = {
  damaged: "IMAGE_DAMAGED",
  unsupported: "IMAGE_UNSUPPORTED",
  policy: "IMAGE_POLICY_VIOLATED",
  verity: "IMAGE_NOT_VERIFIED",
  locked: "IMAGE_NOT_UNLOCKED",
  busy: "IMAGE_BUSY",
} as const;

/** Its message is a clause that can follow "Cannot use the image X: ". */
export class ImageProblem extends Error {
  readonly code: ErrorCode;
  readonly remedy: string | undefined;

  constructor(kind: keyof typeof CODES, message: string, remedy?: string) {
    super(message);
    this.code = CODES[kind];
    this.remedy = remedy;
  }
}

export function truncation(what: string, needed: number, present: number): ImageProblem {
  const message = `it is truncated: ${what} needs ${needed} bytes, and there are only ${present}`;
  return new ImageProblem("damaged", message, "Copy or download the image again");
}

/** Runs `work`, and names the image in whatever goes wrong with it. */
export function usingImage<T>(path: string, work: () => T): T {
  const action = `Cannot use the image ${quote(path)}`;
  try {
    return attempt(action, { code: "IMAGE_FAILED" }, work);
  } catch (cause) {
    if (!(cause instanceof ImageProblem)) throw cause;
    throw new VesselError(`${action}: ${cause.message}`, { code: cause.code, remedy: cause.remedy, cause });
  }
}

/** A check that was asked for is never skipped. */
export function refuseDirectory(path: string): never {
  throw new VesselError(`Cannot check ${quote(path)} with dm-verity: it is a directory`, {
    code: CODES.verity,
    remedy: "Use --image, or remove the root hash",
  });
}
