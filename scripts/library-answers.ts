// Only type-checked: what the commands print has to fit what the library promises. The library has types of its own,
// since importing those of lib/machine would make its users need Node's.
import type * as Library from "../lib/library/machines.ts";
import type { ImportedMachine } from "../lib/machine/store/import.ts";
import type { ListedMachine } from "../lib/machine/store/list.ts";

type Fits<Printed extends Promised, Promised> = [Printed, Promised];

export type Answers = [Fits<ImportedMachine, Library.ImportedMachine>, Fits<ListedMachine, Library.ListedMachine>];
