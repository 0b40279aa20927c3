// The options of an entry in a bundle's "mounts".

import type { MountAttribute, MountFlag, Propagation } from "../../../plan/steps.ts";
import type { MountChange } from "../settings.ts";
import { choices, type Field } from "./field.ts";

const ATIME: readonly MountAttribute[] = ["noatime", "relatime", "strictatime"];
const ATTRIBUTES: readonly MountAttribute[] = [
  "ro",
  "nosuid",
  "nodev",
  "noexec",
  "nosymfollow",
  "nodiratime",
  ...ATIME,
];
const FLAGS: readonly MountFlag[] = [...ATTRIBUTES, "sync", "dirsync", "mand", "lazytime", "iversion", "silent"];
const OPPOSITES = choices<MountFlag>({
  ...{ rw: "ro", suid: "nosuid", dev: "nodev", exec: "noexec", symfollow: "nosymfollow" },
  ...{ atime: "noatime", diratime: "nodiratime", norelatime: "relatime", nostrictatime: "strictatime" },
  ...{ async: "sync", nomand: "mand", nolazytime: "lazytime", noiversion: "iversion", loud: "silent" },
});
/** They say what kind of mount it is. */
const KIND_WORDS = ["defaults", "bind", "rbind", "remount", "idmap", "ridmap"];

export const PROPAGATIONS: ReadonlyMap<string, MountChange> = new Map(
  (["private", "slave", "shared", "unbindable"] as const).flatMap(
    (propagation: Propagation): [string, MountChange][] => [
      [propagation, { propagation }],
      [`r${propagation}`, { propagation, recursive: true }],
    ],
  ),
);

export interface MountOptions {
  readonly words: readonly string[];
  /** For the mount itself, and not for those below it. */
  readonly flags: readonly MountFlag[];
  readonly cleared: readonly MountFlag[];
  /** Of the options that reach the mounts below, and of propagation. */
  readonly changes: readonly MountChange[];
  /** Those that are for the file system. */
  readonly data: readonly Field[];
}

export function attributesAmong(flags: readonly MountFlag[]): MountAttribute[] {
  return ATTRIBUTES.filter((attribute) => flags.includes(attribute));
}

/** Such as "rro" and "rsuid". */
function recursiveChange(word: string): MountChange | undefined {
  if (!word.startsWith("r")) return undefined;
  const set = ATTRIBUTES.find((attribute) => attribute === word.slice(1));
  if (set) return { recursive: true, set: [set] };
  const cleared = ATTRIBUTES.find((attribute) => attribute === OPPOSITES.get(word.slice(1)));
  if (!cleared) return undefined;
  // A way to treat access times can only give place to another.
  if (ATIME.includes(cleared)) return { recursive: true, set: [cleared === "relatime" ? "strictatime" : "relatime"] };
  return { recursive: true, clear: [cleared] };
}

export function readMountOptions(list: Field): MountOptions {
  const states = new Map<MountFlag, boolean>();
  const changes: MountChange[] = [];
  const data: Field[] = [];
  for (const item of list.items()) {
    const word = item.text();
    const [flag, opposite] = [FLAGS.find((each) => each === word), OPPOSITES.get(word)];
    const change = PROPAGATIONS.get(word) ?? recursiveChange(word);
    if (ATIME.some((each) => each === word)) for (const other of ATIME) states.delete(other);
    if (flag) states.set(flag, true);
    else if (opposite) states.set(opposite, false);
    else if (change) changes.push(change);
    else if (word === "tmpcopyup") item.ignore("the new file system starts empty");
    else if (!KIND_WORDS.includes(word)) data.push(item);
  }
  const having = (state: boolean): MountFlag[] => FLAGS.filter((flag) => states.get(flag) === state);
  return { words: list.items().map((item) => item.text()), flags: having(true), cleared: having(false), changes, data };
}
