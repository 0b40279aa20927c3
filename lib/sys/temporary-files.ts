// For programs that replace several files in a directory, and may be killed at any moment.

import { closing, O_CREAT, O_EXCL, O_WRONLY, open } from "./descriptors.ts";
import { listIfPresent, removeFile, replaceAtomically } from "./files.ts";
import { basename, dirname, join } from "./paths.ts";
import { syscall, trySyscall } from "./syscall.ts";

/** As `replaceAtomically` names them. */
const TEMPORARY_NAME = /^\.#(.*)\.[0-9a-f]{12}$/s;
const LONGEST_STEM = 64;

/** Removes what killed writers of these paths left. Nobody may be writing them now. */
export function removeTemporaryFiles(paths: readonly string[]): void {
  const stems = new Set(paths.map((path) => join(dirname(path), basename(path).slice(0, LONGEST_STEM))));
  for (const directory of new Set(paths.map((path) => dirname(path)))) {
    for (const { name } of listIfPresent(directory)) {
      const stem = TEMPORARY_NAME.exec(name)?.[1];
      if (stem && stems.has(join(directory, stem))) removeFile(join(directory, name));
    }
  }
}

/** As `replaceFile`, but the mode is exact whatever the umask, and nobody else can read the temporary file. */
export function replaceWithMode(path: string, mode: number, fill: (fd: number) => void): void {
  replaceAtomically(path, (temporary) =>
    closing(open(temporary, O_WRONLY | O_CREAT | O_EXCL, 0o600), (fd) => {
      fill(fd);
      // File systems without modes refuse.
      trySyscall("fchmod", fd, mode);
      syscall("fsync", fd);
    }),
  );
}
