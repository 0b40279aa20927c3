// What an installation holds besides the program.

import { requireHome } from "../../game-container/home.ts";
import type { SteamInstallation } from "../../steam/installations.ts";
import { formatVdf, type NewEntry } from "../../steam/vdf/edit.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { userDirectory } from "../../sys/user.ts";
import { PROGRAM } from "./manifest.ts";

/** A path is relative to the prefix, or absolute where it lies outside. */
export type InstallItem = FileItem | LinkItem;

export interface FileItem {
  readonly path: string;
  readonly content: string;
}

export interface LinkItem {
  readonly path: string;
  readonly link: string;
}

const TOOL_NAME = "vessel";
export const TOOL_DIRECTORY = `compatibilitytools.d/${TOOL_NAME}`;

/** Where pressure-vessel's prefix has them, so that ours can be PRESSURE_VESSEL_PREFIX. */
export function upstreamLinks(names: readonly string[]): LinkItem[] {
  const internal = names.filter((name) => name.startsWith("pv-"));
  return [
    ...names.map((name) => ({ path: `bin/${name}`, link: "vessel" })),
    ...internal.map((name) => ({ path: `libexec/steam-runtime-tools-0/${name}`, link: `../../${PROGRAM}` })),
  ];
}

/** No shell and no man(1) looks in the usual prefix, so ~/.local gets links to it. */
export function userLinks(prefix: string, manuals: readonly FileItem[], environment: Environment): LinkItem[] {
  const local = join(requireHome(environment), ".local");
  const data = userDirectory(environment, "data") ?? join(local, "share");
  return [
    { path: join(local, PROGRAM), link: join(prefix, PROGRAM) },
    ...manuals.map(({ path }) => ({ path: join(data, path.replace(/^share\//, "")), link: join(prefix, path) })),
  ];
}

function values(table: Readonly<Record<string, string>>): NewEntry[] {
  return Object.entries(table).map(([key, content]) => ({ key, content }));
}

export function compatibilityTool(prefix: string, { root, flatpak }: SteamInstallation): InstallItem[] {
  const facts = values({ install_path: ".", display_name: "Vessel", from_oslist: "linux", to_oslist: "linux" });
  const tools = [{ key: TOOL_NAME, content: facts }];
  // Tools in the field spell this key with an underscore, and descriptions of the format with a space.
  const spellings = ["compat_tools", "compat tools"].map((key) => ({ key, content: tools }));
  const manifest = values({ version: "2", commandline: "/vessel run --", use_tool_subprocess_reaper: "1" });
  const directory = flatpak?.locate(join(root, TOOL_DIRECTORY)) ?? join(root, TOOL_DIRECTORY);
  // Steam notices a tool by the last of these.
  return [
    { path: join(directory, "vessel"), link: join(prefix, PROGRAM) },
    { path: join(directory, "toolmanifest.vdf"), content: formatVdf([{ key: "manifest", content: manifest }]) },
    {
      path: join(directory, "compatibilitytool.vdf"),
      content: formatVdf([{ key: "compatibilitytools", content: spellings }]),
    },
  ];
}
