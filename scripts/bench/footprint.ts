// What is left of Vessel while a game runs.
import { waitForChild } from "../../lib/sys/children.ts";
import { readLink, readTextIfPresent } from "../../lib/sys/files.ts";
import { descendantsOf, processFacts } from "../../lib/sys/processes.ts";
import { type Contender, start } from "./measure.ts";
import { printHeading, printRow } from "./report.ts";
import { TREES, type Workspace } from "./workspace.ts";

const GAME = ["sleep", "600"];
const WATCHED_SECONDS = 5;
const SETTLING_MILLISECONDS = 500;

function familyOf(pid: number): number[] {
  const facts = processFacts(pid);
  return facts ? [pid, ...descendantsOf(facts).map((each) => each.pid)] : [];
}

function isGame(pid: number): boolean {
  return readLink(`/proc/${pid}/exe`)?.endsWith("/sleep") ?? false;
}

function sumOf(pids: readonly number[], file: string, field: RegExp): number {
  const values = pids.flatMap((pid) => [...(readTextIfPresent(`/proc/${pid}/${file}`) ?? "").matchAll(field)]);
  return values.reduce((sum, [, value]) => sum + Number(value), 0);
}

async function printFootprint(title: string, contender: Contender): Promise<void> {
  const pid = start(contender);
  try {
    while (!familyOf(pid).some(isGame)) await Bun.sleep(10);
    await Bun.sleep(SETTLING_MILLISECONDS);
    const ours = familyOf(pid).filter((each) => !isGame(each));
    const switches = (): number => sumOf(ours, "status", /ctxt_switches:\s*(\d+)/g);
    const before = switches();
    await Bun.sleep(WATCHED_SECONDS * 1000);
    printRow(title, `${ours.length}`, `${sumOf(ours, "smaps_rollup", /^Pss:\s*(\d+)/gm)} kB`, `${switches() - before}`);
  } finally {
    process.kill(pid);
    waitForChild(pid);
  }
}

export async function benchFootprint(workspace: Workspace): Promise<void> {
  printHeading("While a game runs", "Our processes", "Their PSS", `Wake-ups in ${WATCHED_SECONDS} s`);
  await printFootprint("`wrap` with a runtime", workspace.warmGame(TREES.join("bullseye"), workspace.newHome(), GAME));
  await printFootprint("`run`", workspace.player(["run", "--name=bench", "--", ...GAME]));
}
