import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { printable, shellWord } from "../../../cli/quote.ts";
import { type Adoption, type AdoptOptions, adoptSaves } from "../../../player/homes/adopt.ts";
import { privateHome } from "../../../player/places.ts";
import { findSaves } from "../../../player/saves/folders.ts";
import { HomeIndex } from "../../../player/saves/home-index.ts";
import { expandUserPath } from "../../../player/user-paths.ts";
import { readAppInfo } from "../../../steam/app-info.ts";
import { reachablePath } from "../../../steam/flatpak-home.ts";
import { findGames } from "../../../steam/games.ts";
import { exists } from "../../../sys/status.ts";
import { counted, formatSize, STATUSES } from "../listing.ts";
import { firstOperand } from "../operands.ts";
import { DRY_RUN, GAME_HELP, keyInUse } from "./game.ts";
import { type Candidate, findCandidates, onlyCandidate, STEAM_OPTION } from "./which-steam.ts";

function likelySaves({ key, installations, environment }: Candidate): string[] {
  const game = installations
    .flatMap((installation) => findGames(installation, () => {}))
    .find(({ appId }) => appId === key);
  const app = game && readAppInfo(game.steamRoot, game.appId);
  const known = { title: game?.name ?? key, directory: game?.directory, app, isShortcut: game?.kind === "shortcut" };
  const { folders } = findSaves(known, new HomeIndex(environment), environment);
  return folders.map(({ path }) => path).filter((path) => exists(reachablePath(path, environment)));
}

function printLikelySaves(game: Candidate, namesSteam: boolean): void {
  const likely = likelySaves(game);
  if (likely.length === 0) {
    print("No folder has the game's name. Most games keep their saves in a folder of ~/.local/share or ~/.config.");
    return;
  }
  printList("Going by their names, these folders may hold the game's saves:", likely);
  const words = [...(namesSteam ? [`--steam=${game.kind}`] : []), game.key, ...likely];
  print(`To copy them, run: vessel home adopt ${printable(words.map(shellWord).join(" "))}`);
}

function printList(heading: string, paths: readonly string[]): void {
  if (paths.length > 0) print([heading, ...paths.map(printable)].join("\n  "));
}

function printAdoption(adoption: Adoption, home: string, { isDryRun, replaces }: AdoptOptions): void {
  const { copiedFiles, copiedBytes, equalFiles, kept, backups, notes } = adoption;
  const [copied, are] = isDryRun ? ["Would copy", "would be"] : ["Copied", "are"];
  print(`${copied} ${counted(copiedFiles, "file")} (${formatSize(copiedBytes)}) into ${printable(home)}.`);
  if (equalFiles > 0) print(`${counted(equalFiles, "file is", "files are")} the same there already.`);
  printList(`The files that they replace ${are} kept here:`, backups);
  printList(`These differ from yours, and ${are} kept as they are:`, kept);
  if (kept.length > 0 && !replaces) print("To put yours in their place, with a backup, add --replace.");
  for (const note of notes) print(note);
}

export const command = defineCommand({
  usage: "[OPTION]... GAME [PATH]...",
  description: `Copies files or folders of your real home to the same place in the game's private home. The originals
    stay, and so does a different file that is there already, unless you give --replace. Without PATH, it names the
    likely folders.

    ${GAME_HELP}`,
  options: {
    replace: { flag: "--replace", help: "Replace files of the private home that differ, and keep them in a backup" },
    ...DRY_RUN,
    ...STEAM_OPTION,
  },
  statuses: STATUSES,
  async run({ options, operands }, { environment: outer }) {
    const hasGame = ({ hasData, isInstalled }: Candidate): boolean => hasData || isInstalled;
    const game = onlyCandidate(await findCandidates(firstOperand(operands, "game"), options.steam, outer, hasGame));
    if (operands.length === 1) {
      printLikelySaves(game, options.steam !== undefined);
      return 0;
    }
    const { environment, flatpak } = game;
    const key = await keyInUse(game.key, environment);
    const typed = operands.slice(1).map((path) => expandUserPath(path, path.startsWith("~") ? outer : environment));
    const sources = typed.map((path) => flatpak?.translate(path) ?? path);
    const choices = { replaces: Boolean(options.replace), isDryRun: Boolean(options.dryRun) };
    printAdoption(adoptSaves(key, sources, environment, choices), privateHome(environment, key), choices);
    return 0;
  },
});
