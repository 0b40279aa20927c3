// A call of the library beside the executable's own time, on each runtime, and the package's command beside the same.
import $ from "dax";
import { DIST, ROOT } from "../project.ts";
import { type Contender, race, SYSTEM_PATH } from "./measure.ts";
import { printHeading, printRace } from "./report.ts";
import type { Workspace } from "./workspace.ts";

const TARGET = 1.5;
const ROUNDS = 101;
const PACKAGE = DIST.join("package");
const RUNTIMES = {
  Node: [Bun.which("node") ?? "node"],
  Deno: [ROOT.join("node_modules/deno/deno").toString(), "run", "--allow-all", "--quiet"],
  Bun: [process.execPath],
};

export async function benchLibrary(workspace: Workspace): Promise<void> {
  const variables = { HOME: workspace.root.join("library-home").ensureDirSync().toString(), PATH: SYSTEM_PATH };
  const executable = PACKAGE.join(`linux-${process.arch}/vessel`).toString();
  const calls = [ROOT.join("scripts/bench/library-calls.js"), PACKAGE.join("mod.js"), executable, ROUNDS];

  printHeading("`wrap` of `true`", "Library", "Executable", "Ratio", "Target");
  for (const [name, runtime] of Object.entries(RUNTIMES))
    printRace(`a call on ${name}`, await $`${runtime} ${calls}`.clearEnv().env(variables).json(), TARGET);
  const asCommand = (program: string): Contender => ({ argv: [program, "wrap", "--", "true"], variables });
  const times = race(asCommand(PACKAGE.join("cli.js").toString()), asCommand(executable), ROUNDS);
  printRace("the package's command", times, TARGET);
}
