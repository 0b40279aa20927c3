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
    print(
      "No folder is named after the game. Most games keep their saves in a folder inside ~/.local/share or ~/.config.",
    );
    return;
  }
  printList("These folders may contain the game's saves, judging by their names:", likely);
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
  if (equalFiles > 0) print(`${counted(equalFiles, "file is", "files are")} already there and identical.`);
  printList(`The replaced files ${are} backed up here:`, backups);
  printList(`These files in the private home differ from those in your real home, and ${are} left unchanged:`, kept);
  if (kept.length > 0 && !replaces) print("To back them up and overwrite them, add --replace.");
  for (const note of notes) print(note);
}

export const command = defineCommand({
  usage: "[OPTION]... GAME [PATH]...",
  description: `Copies files or folders from your real home to the same place in the game's private home. The originals
    are kept. If the private home has a different file with the same name, that file is kept unless you add --replace.
    Without a PATH, it lists the folders that may contain the game's saves.

    ${GAME_HELP}`,
  options: {
    replace: { flag: "--replace", help: "Overwrite files in the private home that differ, after backing them up" },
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
