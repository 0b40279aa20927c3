// Runs the sections that are named, in the scratch directory and the namespaces that main.ts has made.
import { benchAppInfo } from "./app-info.ts";
import { benchFootprint } from "./footprint.ts";
import { benchGames } from "./games.ts";
import { benchGrowth } from "./growth.ts";
import { benchImport } from "./import.ts";
import { benchLibrary } from "./library.ts";
import { benchMachines } from "./machines.ts";
import { printMachine } from "./report.ts";
import { Workspace } from "./workspace.ts";

const SECTIONS = {
  games: benchGames,
  footprint: benchFootprint,
  machines: benchMachines,
  import: benchImport,
  growth: benchGrowth,
  appinfo: benchAppInfo,
  library: benchLibrary,
};

const [root = "", ...wanted] = process.argv.slice(2);
const unknown = wanted.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}". The sections are: ${Object.keys(SECTIONS).join(", ")}`);

const workspace = new Workspace(root);
printMachine();
for (const [name, bench] of Object.entries(SECTIONS)) {
  if (wanted.length === 0 || wanted.includes(name)) await bench(workspace);
}
