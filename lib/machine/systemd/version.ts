// Which systemd a tree has.
import { NATIVE_ABI } from "../../graphics/abi.ts";
import type { Tree } from "../../tree/tree.ts";

const SYSTEMD_DIRECTORIES = [
  "/usr/lib/systemd",
  "/lib/systemd",
  "/usr/lib64/systemd",
  `/usr/lib/${NATIVE_ABI.tuple}/systemd`,
];

/** Gives 0 for a systemd too old to have its version in a file name, and `undefined` for a tree without one. */
export function systemdVersion(root: Tree): number | undefined {
  for (const directory of SYSTEMD_DIRECTORIES) {
    const version = root
      .list(directory)
      .map(({ name }) => /^libsystemd-shared-(\d+)/.exec(name)?.[1])
      .find(Boolean);
    if (version) return Number(version);
  }
  return SYSTEMD_DIRECTORIES.some((directory) => root.typeOf(`${directory}/systemd`)) ? 0 : undefined;
}
