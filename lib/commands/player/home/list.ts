import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { dataOf, keysWithData, type StoredTree } from "../../../player/homes/inventory.ts";
import { formatSize, JSON_OPTION, printJson, printTable, STATUSES } from "../listing.ts";
import { refuseOperands } from "../operands.ts";
import { knownGames } from "../steam/shared.ts";
import { homeContexts, STEAM_OPTION } from "./which-steam.ts";

const sizeOf = (tree: StoredTree | null): string => (tree ? formatSize(tree.bytes) : "-");

export const command = defineCommand({
  usage: "[OPTION]...",
  description:
    "Lists the games' private homes with their sizes, and the size of the files that each game wrote while it had mods.",
  options: { ...JSON_OPTION, ...STEAM_OPTION },
  statuses: STATUSES,
  run({ options, operands }, { environment }) {
    refuseOperands(operands);
    const titles = new Map(knownGames(environment).map(({ appId, name }) => [appId, name]));
    const contexts = homeContexts(options.steam, environment);
    const namesSteam = options.steam !== undefined || contexts.some(({ flatpak }) => flatpak);
    const all = contexts.flatMap((context) =>
      keysWithData(context.environment).map((key) => ({
        title: titles.get(key) ?? null,
        ...dataOf(key, context.environment),
        steam: namesSteam ? context.kind : undefined,
      })),
    );
    const rows = all.map(({ key, steam, title, home, modWrites }) => [
      key,
      ...(steam ? [steam] : []),
      title ?? "-",
      sizeOf(home),
      sizeOf(modWrites),
      home?.path ?? "-",
    ]);
    if (options.json) printJson(all);
    else if (all.length === 0) print("No game has a private home yet.");
    else
      printTable(["GAME", ...(namesSteam ? ["STEAM"] : []), "TITLE", "SIZE", "MOD WRITES", "PATH"], rows, environment);
    return 0;
  },
});
