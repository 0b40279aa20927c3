// The words among mount(8)'s options that are flags of the mount, and not for its file system.
import type { MountFlag } from "../../../plan/steps.ts";

const FLAGS: readonly MountFlag[] = ["ro", "nosuid", "nodev", "noexec", "nosymfollow", "noatime", "strictatime"];
const OPPOSITES: ReadonlyMap<string, MountFlag> = new Map([
  ["rw", "ro"],
  ["suid", "nosuid"],
  ["dev", "nodev"],
  ["exec", "noexec"],
  ["atime", "noatime"],
  ["relatime", "strictatime"],
]);

/** Sets or clears the flag that `word` names. Returns false if it names none. */
export function applyMountFlag(flags: Set<MountFlag>, word: string): boolean {
  // Our restrictions always cover submounts, so "rro" and its like are no different.
  const flag = FLAGS.find((each) => each === word || `r${each}` === word);
  const opposite = OPPOSITES.get(word);
  // Given both, the kernel would keep strictatime.
  if (flag === "noatime") flags.delete("strictatime");
  if (flag) flags.add(flag);
  if (opposite) flags.delete(opposite);
  return flag !== undefined || opposite !== undefined || word === "defaults";
}
