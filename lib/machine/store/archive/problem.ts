import { attempt, VesselError } from "../../../cli/errors.ts";

const CODES = {
  damaged: "ARCHIVE_DAMAGED",
  unsupported: "ARCHIVE_UNSUPPORTED",
  unsafe: "ARCHIVE_UNSAFE",
  digest: "DIGEST_MISMATCH",
  choice: "IMAGE_NOT_CHOSEN",
  program: "PROGRAM_MISSING",
  space: "DISK_FULL",
} as const;

const FETCH_AGAIN = "Copy or download it again";

/** Its message is a clause that can follow "Cannot import X: ". Without a kind, it has the code of the operation. */
export class ArchiveProblem extends Error {
  readonly kind: keyof typeof CODES | undefined;
  readonly remedy: string | undefined;

  constructor(kind: keyof typeof CODES | undefined, message: string, remedy?: string) {
    super(message);
    this.kind = kind;
    this.remedy = remedy ?? (kind === "damaged" || kind === "digest" ? FETCH_AGAIN : undefined);
  }
}

/** Runs `work`, and puts `action` before whatever goes wrong in it. */
export function usingArchive<T>(action: string, code: "IMPORT_FAILED" | "EXPORT_FAILED", work: () => T): T {
  try {
    return attempt(action, { code }, work);
  } catch (cause) {
    if (!(cause instanceof ArchiveProblem)) throw cause;
    const { kind, message, remedy } = cause;
    throw new VesselError(`${action}: ${message}`, { code: kind ? CODES[kind] : code, remedy, cause });
  }
}

/** For a complaint of tar or of a compressor, in the C locale. Of a full disk, tar may say only that a write was short. */
export function fullDiskIn(complaint: string): ArchiveProblem | undefined {
  if (/: Disk quota exceeded$/.test(complaint)) return new ArchiveProblem("space", "the disk quota is used up");
  const isFull = /: (No space left on device|Wrote only \d+ of \d+ bytes?)\s*$/.test(complaint);
  return isFull ? new ArchiveProblem("space", "no space is left on the device") : undefined;
}
