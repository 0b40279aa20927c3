import { defineCommand } from "../../../cli/command.ts";
import { isConfirmed } from "../../../cli/confirm.ts";
import { VesselError } from "../../../cli/errors.ts";
import { print } from "../../../cli/log.ts";
import { printable, quote } from "../../../cli/quote.ts";
import { dataOf, removeData, requireNotRunning, type StoredTree } from "../../../player/homes/inventory.ts";
import { readLink } from "../../../sys/files.ts";
import { formatSize, STATUSES } from "../listing.ts";
import { onlyOperand } from "../operands.ts";
import { DRY_RUN, GAME_HELP } from "./game.ts";
import { findCandidates, onlyCandidate, STEAM_OPTION } from "./which-steam.ts";

function describeTree({ path, bytes }: StoredTree): string {
  const target = readLink(path);
  const detail = target === undefined ? formatSize(bytes) : `only the link; ${printable(target)} is kept`;
  return `  ${printable(path)} (${detail})`;
}

export const command = defineCommand({
  usage: "[OPTION]... GAME",
  description: `Deletes the game's private home and the files that it wrote while it had mods, including any saves in
    them. It asks for confirmation first. ${GAME_HELP}`,
  options: {
    yes: { flag: "--yes", aliases: ["-y"], help: "Do not ask for confirmation" },
    ...DRY_RUN,
    ...STEAM_OPTION,
  },
  statuses: STATUSES,
  async run({ options, operands }, { environment: outer }) {
    const wanted = onlyOperand(operands, "game");
    const { key, environment } = onlyCandidate(
      await findCandidates(wanted, options.steam, outer, ({ hasData }) => hasData),
    );
    const data = dataOf(key, environment);
    const action = `Cannot remove the home of ${quote(data.key)}`;
    const trees = [data.home, data.modWrites].flatMap((tree) => (tree ? [describeTree(tree)] : [])).join("\n");
    if (trees === "") {
      throw new VesselError(`${action}: the game has no private home`, {
        code: "HOME_NOT_FOUND",
        remedy: 'Run "vessel home list" to see the games that have one',
      });
    }
    requireNotRunning(data.key, action, environment);
    if (options.dryRun) {
      print(`Would remove:\n${trees}`);
      return 0;
    }
    if (
      !options.yes &&
      !isConfirmed(`This permanently deletes the following, including any saves:\n${trees}\nContinue?`)
    ) {
      throw new VesselError(`${action}: it was not confirmed`, {
        code: "NOT_CONFIRMED",
        remedy: 'Answer "y", or give --yes',
      });
    }
    removeData(data, environment);
    print(`Removed:\n${trees}`);
    return 0;
  },
});
