// The folders that Steam Cloud syncs for a game, from the rules in its "ufs" block.
import { type BinaryEntry, listAt, textAt } from "./vdf/binary.ts";

export type Platform = "linux" | "windows";

/** One rule as it applies on one platform, after that platform's override. */
export interface CloudRule {
  readonly platform: Platform;
  /** Steam's name for it, in lower case. */
  readonly root: string;
  readonly path: string;
  readonly pattern: string;
  readonly isRecursive: boolean;
}

export interface CloudFolder {
  readonly root: "home" | "data" | "config" | "game";
  /** Relative and clean, and "" for the root itself. */
  readonly path: string;
  readonly pattern: string;
  readonly isRecursive: boolean;
  /** Whether the path went on with a name that depends on the account, so that the files lie further down. */
  readonly isCut: boolean;
}

const PLATFORMS: readonly Platform[] = ["linux", "windows"];
const ROOTS: ReadonlyMap<string, CloudFolder["root"]> = new Map([
  ["gameinstall", "game"],
  ["linuxhome", "home"],
  ["linuxxdgdatahome", "data"],
  ["linuxxdgconfighome", "config"],
  ["steamclouddocuments", "home"],
]);
/** Real games have a few dozen at most. The limits bound what a damaged record can cost. */
const MOST_RULES = 1000;
const MOST_TRANSFORMS = 100;
const LONGEST_PATH = 4096;

const lowerTextAt = (parent: BinaryEntry | undefined, path: string): string =>
  textAt(parent, path)?.toLowerCase() ?? "";
const withSlashes = (path = ""): string => path.replaceAll("\\", "/");

function appliesTo(rule: BinaryEntry, platform: Platform): boolean {
  const platforms = listAt(rule, "platforms").map(({ value }) => value?.toLowerCase());
  return platforms.length === 0 || platforms.includes(platform) || platforms.includes("all");
}

function overriddenPath(original: string, override: BinaryEntry | undefined): string {
  let path = original;
  for (const transform of listAt(override, "pathtransforms").slice(0, MOST_TRANSFORMS)) {
    const find = withSlashes(textAt(transform, "find"));
    const replacement = withSlashes(textAt(transform, "replace"));
    if (Math.max(path.length, replacement.length) > LONGEST_PATH) break;
    path = find === "" ? `${replacement}/${path}` : path.replaceAll(find, () => replacement);
  }
  return `${withSlashes(textAt(override, "addpath"))}/${path}`;
}

function rulesFor(app: BinaryEntry, platform: Platform): CloudRule[] {
  const overrides = listAt(app, "ufs/rootoverrides")
    .slice(0, MOST_RULES)
    .filter((override) => lowerTextAt(override, "os") === platform);
  const rules = listAt(app, "ufs/savefiles").slice(0, MOST_RULES);
  return rules.flatMap((rule) => {
    if (!appliesTo(rule, platform)) return [];
    const original = lowerTextAt(rule, "root");
    const override = overrides.find((each) => lowerTextAt(each, "root") === original);
    const root = lowerTextAt(override, "useinstead") || original;
    const path = overriddenPath(withSlashes(textAt(rule, "path")), override);
    const pattern = textAt(rule, "pattern") ?? "*";
    const isRecursive = Number(textAt(rule, "recursive")) > 0;
    return path.length > LONGEST_PATH ? [] : [{ platform, root, path, pattern, isRecursive }];
  });
}

/** `app` is the block "appinfo". */
export function cloudRulesOf(app: BinaryEntry): CloudRule[] {
  return PLATFORMS.flatMap((platform) => rulesFor(app, platform));
}

function folderOf({ root: name, path, pattern, isRecursive }: CloudRule): CloudFolder | undefined {
  const root = ROOTS.get(name);
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  if (!root || parts.includes("..")) return undefined;
  // Below it come the names of the login and of the game.
  if (name === "steamclouddocuments") return { root, path: ".SteamCloud", pattern, isRecursive, isCut: true };
  const cut = parts.findIndex((part) => part.includes("{"));
  return { root, path: (cut < 0 ? parts : parts.slice(0, cut)).join("/"), pattern, isRecursive, isCut: cut >= 0 };
}

/** Under Proton, all but the game's own directory is in the Wine prefix, and is left out. */
export function cloudFolders(rules: readonly CloudRule[], platform: Platform): CloudFolder[] {
  const folders = rules
    .filter((rule) => rule.platform === platform)
    .flatMap((rule) => folderOf(rule) ?? [])
    .filter(({ root }) => platform === "linux" || root === "game");
  return [...new Map(folders.map((folder) => [JSON.stringify(folder), folder])).values()];
}
