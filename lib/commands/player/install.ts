import { defineCommand, type Invocation } from "../../cli/command.ts";
import { log, print } from "../../cli/log.ts";
import { printable, quote, shellWord } from "../../cli/quote.ts";
import { VERSION } from "../../cli/version.ts";
import { compatibilityTool, userLinks } from "../../player/install/contents.ts";
import { flatpakProgram } from "../../player/install/flatpak-copy.ts";
import { install } from "../../player/install/install.ts";
import { defaultPrefix, PROGRAM } from "../../player/install/manifest.ts";
import { expandUserPath } from "../../player/user-paths.ts";
import { allContexts } from "../../steam/contexts.ts";
import { requireUsableInstallations, type SteamInstallation } from "../../steam/installations.ts";
import { join, splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isSameFile, statusOf } from "../../sys/status.ts";
import { manualFiles } from "../manual/files.ts";
import { commandLinks, installForFlatpak, requireExecutable } from "./installing.ts";
import { STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";
import { PREFIX_OPTION } from "./prefix.ts";
import { STEAM_ROOT_OPTION, warnOf } from "./steam/shared.ts";

/** How the player can type the installed program right now. */
function spellingOf(program: string, environment: Environment): string {
  const found = splitPathList(environment.get("PATH")).map((directory) => statusOf(join(directory, "vessel")));
  return isSameFile(found.find(Boolean), statusOf(program)) ? "vessel" : printable(shellWord(program));
}

/** Returns the program. */
async function installOnHost(
  chosenPrefix: string | undefined,
  toolFor: readonly SteamInstallation[],
  executable: string,
  { environment, commands }: Invocation,
): Promise<string> {
  const prefix = chosenPrefix ? expandUserPath(chosenPrefix, environment) : defaultPrefix(environment);
  const manuals = await manualFiles(commands);
  const items = [
    ...commandLinks(commands),
    ...manuals,
    ...toolFor.flatMap((steam) => compatibilityTool(prefix, steam)),
  ];
  const conveniences = chosenPrefix ? [] : userLinks(prefix, manuals, environment);
  for (const { path } of install({ prefix, executable, items, conveniences }))
    log.warning(`${quote(path)} already exists, and was not replaced`);
  const program = join(prefix, PROGRAM);
  print(`Installed Vessel ${VERSION} as ${printable(program)}.`);
  return program;
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Installs Vessel in ~/.steam/vessel.d, with its man pages and shell completions. It also creates links named
    after the programs that Vessel replaces, so you can use that directory as PRESSURE_VESSEL_PREFIX. To upgrade, run this
    command from the new executable. Games can keep running while you do.

    Unless you pass --prefix, it also adds links in ~/.local so that your shell finds the command, its man pages and its
    completions. If Flatpak's Steam is installed, it gets its own copy inside its sandbox.`,
  options: {
    ...PREFIX_OPTION,
    compatTool: { flag: "--compat-tool", help: "Also add Vessel to Steam's menu of compatibility tools" },
    ...STEAM_ROOT_OPTION,
  },
  statuses: STATUSES,
  async run({ options, operands }, invocation) {
    const { environment, self } = invocation;
    refuseOperands(operands);
    const executable = requireExecutable(self);
    const steams = options.compatTool ? requireUsableInstallations(environment, warnOf, options.steamRoot) : [];
    const contexts = allContexts(steams, environment);
    const [host, sandbox] = [contexts.find((each) => !each.flatpak), contexts.find((each) => each.flatpak)];
    let program = sandbox?.flatpak ? flatpakProgram(sandbox.flatpak) : "";
    if (host || options.prefix)
      program = await installOnHost(options.prefix, host?.installations ?? [], executable, invocation);
    if (sandbox?.flatpak && (!options.prefix || sandbox.installations.length > 0))
      installForFlatpak(sandbox.flatpak, invocation, sandbox.installations);
    if (steams.length > 0) print('Restart Steam, then choose "Vessel" under a game\'s Properties > Compatibility.');
    else
      print(
        `To give each Steam game its own home directory, close Steam and run:\n\n  ${spellingOf(program, environment)} steam enable --all`,
      );
    return 0;
  },
});
