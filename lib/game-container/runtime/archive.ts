// Unpacks a runtime's .tar.gz once, to deploy-ID in the variable directory.

import { openLockFile } from "../../cache/entry.ts";
import { attempt, UsageError, VesselError } from "../../cli/errors.ts";
import { Progress } from "../../cli/progress.ts";
import { quote } from "../../cli/quote.ts";
import { writableOnly } from "../../plan/confinement.ts";
import { enterNamespaces } from "../../plan/namespaces.ts";
import { startProgram } from "../../plan/programs.ts";
import { decode } from "../../sys/bytes.ts";
import { closing, O_RDONLY, open, pipe, STDIN } from "../../sys/descriptors.ts";
import { describeErrno, errnoNumber, orUndefined } from "../../sys/errno.ts";
import { createFile, MEBIBYTE, makeDirectories, makeDirectory, readFile, realPath, rename } from "../../sys/files.ts";
import { waitForLock } from "../../sys/locks.ts";
import { basename, join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { descriptorStatus, isDirectory, linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { UNPACKED_PREFIX } from "./file-names.ts";

const TEMPORARY_NAME = ".vessel-unpacking";
const FAILED = { code: "RUNTIME_ARCHIVE_FAILED" } as const;
const ARCHIVE_SUFFIX = /-(runtime|sysroot)\.tar\.gz$/;
const RUNTIME_ID = /^\w[\w.-]{0,199}$/;
const LONGEST_ID = 200;
const TAR = ["tar", "-xzf", "-", "--no-same-owner", "--exclude=./dev/*"];

function idOf(archive: string, given: string | undefined): string {
  if (given === undefined && !ARCHIVE_SUFFIX.test(archive)) {
    throw new UsageError(`Cannot find the build id of ${quote(archive)}`, "Give --runtime-id");
  }
  const idFile = archive.replace(ARCHIVE_SUFFIX, "-buildid.txt");
  const details = { ...FAILED, remedy: "Give --runtime-id" };
  const id =
    given ?? attempt(`Cannot read ${quote(idFile)}`, details, () => decode(readFile(idFile, LONGEST_ID))).trim();
  if (!RUNTIME_ID.test(id))
    throw new UsageError(
      `Cannot use ${quote(id)} as a runtime's id: it must be at most 200 letters, digits, ".", "-" and "_"`,
    );
  return id;
}

function feed(archive: number, tar: number, name: string): void {
  const progress = new Progress(`Unpacking ${name}`, descriptorStatus(archive).size);
  // If tar stops reading, its own message says why.
  const send = (): number => orUndefined(() => syscall("sendfile", tar, archive, 0, MEBIBYTE), "EPIPE") ?? 0;
  for (let done = 0, sent = send(); sent > 0; sent = send()) {
    done += sent;
    progress.update(done);
  }
  progress.finish();
}

/** Of a full disk, tar first says only that a write was short. */
function tarComplaint(errors: string): string {
  const [first = ""] = errors.trim().split("\n");
  return /: Wrote only \d+ of /.test(first) ? describeErrno(errnoNumber("ENOSPC")) : first;
}

function unpack(archive: string, temporary: string): void {
  const confinement = [...enterNamespaces(["mount"]), ...writableOnly(temporary)];
  const { status, errors } = closing(open(archive, O_RDONLY), (source) => {
    const { reader, writer } = pipe();
    return closing(writer, () => {
      const wait = closing(reader, () =>
        startProgram(TAR, { before: confinement, moves: [{ from: reader, to: STDIN }] }),
      );
      feed(source, writer, basename(archive));
      return wait;
    });
  })();
  if (status !== 0) throw new VesselError(`Cannot unpack ${quote(archive)}: ${tarComplaint(errors)}`, FAILED);
  const top = linkStatusOf(join(temporary, "files"))?.type === "directory" ? join(temporary, "files") : temporary;
  orUndefined(() => createFile(join(top, ".ref"), ""), "EEXIST");
  closing(open(temporary, O_RDONLY), (fd) => syscall("syncfs", fd));
}

function deploy(archive: string, variableDirectory: string, directory: string): void {
  const temporary = join(realPath(variableDirectory) ?? variableDirectory, TEMPORARY_NAME);
  // Under the lock, a temporary directory can only be what a launch that was killed left behind.
  removeTree(temporary);
  makeDirectory(temporary);
  try {
    unpack(archive, temporary);
    rename(temporary, directory);
  } finally {
    removeTree(temporary);
  }
}

export function unpackOnce(
  { archive, id }: { archive: string; id: string | undefined },
  variableDirectory: string | undefined,
): string {
  if (variableDirectory === undefined) throw new UsageError("Cannot unpack a runtime without --variable-dir");
  const directory = join(variableDirectory, UNPACKED_PREFIX + idOf(archive, id));
  if (isDirectory(directory)) return directory;
  attempt(`Cannot unpack ${quote(archive)}`, FAILED, () => {
    makeDirectories(variableDirectory);
    closing(openLockFile(join(variableDirectory, `${TEMPORARY_NAME}.lock`)), (lock) => {
      waitForLock(lock, "exclusive");
      if (!isDirectory(directory)) deploy(archive, variableDirectory, directory);
    });
  });
  return directory;
}
