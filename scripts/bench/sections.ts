// Runs the sections that are named, in the scratch directory and the namespaces that main.ts has made.
import { join, resolve } from "node:path";
import { benchAppInfo } from "./app-info.ts";
import { addCopy } from "./builds.ts";
import { benchFootprint } from "./footprint.ts";
import { benchGames } from "./games.ts";
import { benchGrowth } from "./growth.ts";
import { benchImport } from "./import.ts";
import { benchLibrary } from "./library.ts";
import { benchMachines } from "./machines.ts";
import { compareBuilds } from "./measure.ts";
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

const BESIDE = "--beside=";

const [root = "", ...words] = process.argv.slice(2);
const wanted = words.filter((word) => !word.startsWith(BESIDE));
const otherBuild = words.find((word) => word.startsWith(BESIDE))?.slice(BESIDE.length);
const unknown = wanted.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}". The sections are: ${Object.keys(SECTIONS).join(", ")}`);

const otherCopy = otherBuild && addCopy(resolve(otherBuild), join(root, "other/vessel"));
const workspace = new Workspace(root);
if (otherCopy) compareBuilds(workspace.vessel, otherCopy);
printMachine();
for (const [name, bench] of Object.entries(SECTIONS)) {
  if (wanted.length === 0 || wanted.includes(name)) await bench(workspace);
}
