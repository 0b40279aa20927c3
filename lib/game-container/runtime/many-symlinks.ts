// The links of a patch. There are hundreds in a few directories, and making them is much of a first launch.
import { close, O_DIRECTORY, O_PATH, open } from "../../sys/descriptors.ts";
import { SystemError } from "../../sys/errno.ts";
import { trySyscall } from "../../sys/syscall.ts";

interface Entry {
  readonly directory: number;
  readonly name: string;
}

/** Each `path` is below `root`, and its parent exists. */
export function makeManySymlinks(
  root: string,
  links: readonly { readonly path: string; readonly link: string }[],
): void {
  const directories = new Map<string, number>();
  const byText = new Map<string, Entry>();
  try {
    for (const { path, link } of links) {
      const slash = path.lastIndexOf("/");
      const parent = path.slice(0, slash);
      const directory = directories.get(parent) ?? open(root + parent, O_PATH | O_DIRECTORY);
      directories.set(parent, directory);
      const name = path.slice(slash + 1);
      // Most libraries are linked to from several places, and a further name costs less than a new inode.
      const twin = byText.get(link);
      if (twin && trySyscall("linkat", twin.directory, twin.name, directory, name, 0) === 0) continue;
      const result = trySyscall("symlinkat", link, directory, name);
      if (result < 0) throw new SystemError("symlinkat", -result, root + path);
      byText.set(link, { directory, name });
    }
  } finally {
    for (const fd of directories.values()) close(fd);
  }
}
