// Builds one tree after the pattern of another. Every copy of a tree is made by this walk; rules say what an entry becomes.
import { close, O_DIRECTORY, O_NOFOLLOW, O_PATH, openAt } from "../sys/descriptors.ts";
import { DirectoryTrail, type WalkedEntry, walkTree } from "../sys/walk-tree.ts";

/** An entry of the new tree: its name in an open directory. */
export interface Destination {
  readonly parent: number;
  readonly name: string;
}

export interface MirrorRules {
  /** Makes the counterpart of `entry`, if any. To go into a directory, it returns the original, open for reading. */
  make(entry: WalkedEntry, to: Destination): number | undefined;
  /** Follows all that is in a directory, since that changes its time and needs its permissions. The top's path is "". */
  finishDirectory?(original: number, to: Destination, path: string): void;
}

/** `source` is a directory that is open for reading, and `top` a directory that exists. No link in `top` is followed. */
export function mirrorTree(source: number, top: Destination, rules: MirrorRules): void {
  const trail = new DirectoryTrail(top.parent);
  const enter = ({ parent, name }: Destination): void =>
    trail.descend(openAt(parent, name, O_PATH | O_DIRECTORY | O_NOFOLLOW));
  const leave = (original: number, name: string, path: string): void =>
    trail.ascend(() => rules.finishDirectory?.(original, { parent: trail.current, name }, path));
  const visit = (entry: WalkedEntry): number | undefined => {
    const to = { parent: trail.current, name: entry.name };
    const original = rules.make(entry, to);
    if (original === undefined) return undefined;
    try {
      enter(to);
      return original;
    } catch (error) {
      close(original);
      throw error;
    }
  };
  try {
    enter(top);
    walkTree(source, { visit, leave: ({ name, path }, original) => leave(original, name, path) });
    leave(source, top.name, "");
  } finally {
    trail.close();
  }
}
