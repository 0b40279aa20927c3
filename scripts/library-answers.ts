// Only type-checked: what the commands print has to fit what the library promises. The library has types of its own,
// since importing the commands' would make its users need those of Node, Bun and koffi.
import type * as Library from "../lib/library/machines.ts";
import type { SteamGame } from "../lib/library/steam.ts";
import type { ImportedMachine } from "../lib/machine/store/import.ts";
import type { ListedMachine } from "../lib/machine/store/list.ts";
import type { HomePlan } from "../lib/player/saves/home-plan.ts";
import type { ListedGame } from "../lib/steam/overview.ts";

type Fits<Printed extends Promised, Promised> = [Printed, Promised];

export type Answers = [
  Fits<ImportedMachine, Library.ImportedMachine>,
  Fits<ListedMachine, Library.ListedMachine>,
  Fits<ListedGame & HomePlan, SteamGame>,
];
