import { defineCommand } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { log, print } from "../../cli/log.ts";
import { printable, quote, shellWord } from "../../cli/quote.ts";
import { VERSION } from "../../cli/version.ts";
import { compatibilityTool, upstreamLinks, userLinks } from "../../player/install/contents.ts";
import { install } from "../../player/install/install.ts";
import { defaultPrefix, PROGRAM } from "../../player/install/manifest.ts";
import { expandUserPath } from "../../player/user-paths.ts";
import { requireNativeInstallations } from "../../steam/installations.ts";
import { readLink } from "../../sys/files.ts";
import { executableIn, isLoader } from "../../sys/loader.ts";
import { join } from "../../sys/path-names.ts";
import { splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isSameFile, statusOf } from "../../sys/status.ts";
import { COMMANDS } from "../index.ts";
import { manualFiles } from "../manual/files.ts";
import { STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";
import { PREFIX_OPTION } from "./prefix.ts";
import { STEAM_ROOT_OPTION, warnOf } from "./steam/shared.ts";

const OWN_EXECUTABLE = "/proc/self/exe";

/** The running file may have been replaced since, so it is opened through /proc unless that is the loader. */
function requireExecutable(self: readonly string[]): string {
  const executable = executableIn(self);
  if (executable !== undefined) return isLoader(readLink(OWN_EXECUTABLE) ?? "") ? executable : OWN_EXECUTABLE;
  throw new VesselError("Cannot install: this Vessel runs from its sources, and has no executable to copy", {
    code: "INSTALL_FAILED",
    remedy: 'Run "npm run build", then "dist/vessel install"',
  });
}

/** How the player can type the installed program right now. */
function spellingOf(program: string, environment: Environment): string {
  const found = splitPathList(environment.get("PATH")).map((directory) => statusOf(join(directory, "vessel")));
  return isSameFile(found.find(Boolean), statusOf(program)) ? "vessel" : printable(shellWord(program));
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Copies Vessel to a lasting place, with manual pages, shell completions and links under the names of the
    programs that it replaces, so that the place can serve as PRESSURE_VESSEL_PREFIX. Installing again upgrades, even
    while games run.

    Without --prefix, links in ~/.local also make the command, its pages and its completions known to your shell.`,
  options: {
    ...PREFIX_OPTION,
    compatTool: { flag: "--compat-tool", help: "Also add Vessel to Steam's menu of compatibility tools" },
    ...STEAM_ROOT_OPTION,
  },
  statuses: STATUSES,
  async run({ options, operands }, { environment, self }) {
    refuseOperands(operands);
    const executable = requireExecutable(self);
    const prefix = options.prefix ? expandUserPath(options.prefix, environment) : defaultPrefix(environment);
    const steams = options.compatTool ? requireNativeInstallations(environment, warnOf, options.steamRoot) : [];
    const manuals = await manualFiles();
    const links = upstreamLinks(COMMANDS.flatMap(({ upstream }) => upstream?.names ?? []));
    const items = [...links, ...manuals, ...steams.flatMap((steam) => compatibilityTool(prefix, steam))];
    const conveniences = options.prefix ? [] : userLinks(prefix, manuals, environment);

    for (const { path } of install({ prefix, executable, items, conveniences }))
      log.warning(`${quote(path)} exists, and is left alone`);
    const program = join(prefix, PROGRAM);
    print(`Installed Vessel ${VERSION} as ${printable(program)}.`);
    if (steams.length > 0) print('Restart Steam, then choose "Vessel" under a game\'s Properties > Compatibility.');
    else
      print(
        `To give each Steam game a home of its own, close Steam and run:\n\n  ${spellingOf(program, environment)} steam enable --all`,
      );
    return 0;
  },
});
