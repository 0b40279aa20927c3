// How long games' commands take to run `true`, beside the least that bubblewrap can do.
import { waitForChild } from "../../lib/sys/children.ts";
import { throughEntryPoint } from "./depot.ts";
import { race, start } from "./measure.ts";
import { printHeading, printRace } from "./report.ts";
import { BASELINE, TREES, type Workspace } from "./workspace.ts";

const ROUNDS = 201;
const COLD_ROUNDS = 41;

async function raceLaunch(workspace: Workspace): Promise<[number, number]> {
  const socket = workspace.playersDirectory("launcher").join("socket");
  const launcher = start(workspace.player(["launcher", `--socket=${socket}`]));
  try {
    while (!socket.existsSync()) await Bun.sleep(10);
    return race(workspace.player(["launch", `--socket=${socket}`, "--", "true"]), BASELINE, ROUNDS);
  } finally {
    process.kill(launcher);
    waitForChild(launcher);
  }
}

export async function benchGames(workspace: Workspace): Promise<void> {
  const runtime = TREES.join("bullseye");
  const plain = (...words: string[]): [number, number] =>
    race(workspace.player([...words, "--", "true"]), BASELINE, ROUNDS);

  printHeading("Running `true`", "Vessel", "bubblewrap", "Ratio", "Target");
  const warm = race(workspace.warmGame(runtime), BASELINE, ROUNDS);
  printRace("`wrap` with a runtime, host graphics, locales and a private home, warm", warm, 5);
  printRace(
    "the same with an empty cache, without locales",
    race(workspace.coldGame(runtime), BASELINE, COLD_ROUNDS),
    15,
  );
  printRace("`wrap` on the host's `/usr`", plain("wrap"), 3.5);
  printRace("`run`, with a private home and a log", plain("run", "--name=bench"));
  const underSteam = race(throughEntryPoint(workspace, runtime), BASELINE, ROUNDS);
  printRace("`run --container=vessel` through a depot's entry script, warm", underSteam, 12);
  printRace("`adverb`", plain("adverb"), 3);
  printRace("`launch` against a running launcher", await raceLaunch(workspace), 3.3);
  printRace("`--version`: the JavaScript runtime's own start", race(workspace.player(["--version"]), BASELINE, ROUNDS));
}
