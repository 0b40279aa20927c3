// Written against commit 4fc41f7. It has to run and to type-check with every later release, so do not change it.
import assert from "node:assert/strict";
import { closeSync, openSync, writeFileSync } from "node:fs";
import process from "node:process";
import type {
  AdverbOptions,
  Child,
  ConnectOptions,
  KillOptions,
  LaunchedCommand,
  Launcher,
  LaunchOptions,
  Output,
  Plan,
  ProcessOptions,
  Result,
  RunOptions,
  SpawnOptions,
  SteamGame,
  SteamOptions,
  WrapOptions,
} from "vessel";
import { adverb, connectToLauncher, plan, run, spawn, steamGames, VesselError, wrap } from "vessel";

const output: Output = "capture";
const common: ProcessOptions = { cwd: process.cwd(), environment: { ...process.env }, stdout: output };
const describe = ({ code, signal, stdout }: Result): string => `${code} ${signal} ${stdout?.trim()}`;
const madeUp: Result = { code: 0, signal: null };
assert.equal(describe(madeUp), "0 null undefined");

const game: WrapOptions = { ...common, shareHome: false, steamAppId: 70, filesystem: ["/usr"], terminal: "no" };
assert.equal(describe(await wrap(["sh", "-c", "echo one; exit 3"], game)), "3 null one");
const profile: RunOptions = { ...common, name: 70, env: ["A=1", "B=2"] };
assert.equal(describe(await run(["sh", "-c", "echo $A$B"], profile)), "0 null 12");

writeFileSync("note", "passed");
const fd = openSync("note", "r");
const supervised: AdverbOptions = { ...common, assignFd: `9=${fd}`, terminateTimeout: "0.5", env: "A=1" };
const reader = adverb(["sh", "-c", "cat <&9"], supervised);
closeSync(fd);
assert.equal(describe(await reader), "0 null passed");

// Without an annotation, "pipe" and "overlay" are plain strings.
const widened = { directory: process.env.TREE, console: "pipe", volatile: "overlay", quiet: true };
assert.equal((await spawn(["true"], widened)).code, 0);
const machine: SpawnOptions = { ...common, directory: process.env.TREE, console: "pipe", volatile: "overlay" };
assert.equal(
  describe(await spawn(["uname", "-n"], { ...machine, hostname: "demo", noNewPrivileges: 1 })),
  "0 null demo",
);
const mode: string = process.env.MODE ?? "overlay";
const { steps }: Plan = await plan("spawn", ["true"], { ...widened, volatile: mode, register: "no" });
assert.ok(steps.some(({ op }) => op === "exec"));

function quietly<Options extends WrapOptions>(command: string[], options: Options): Child {
  return wrap(command, options);
}
const starters: ((command: readonly string[], options?: ProcessOptions) => Child)[] = [wrap, adverb];
const second: Parameters<typeof wrap>[1] = { stdin: "null" };
const children: ReturnType<typeof wrap>[] = [quietly(["true"], {}), ...starters.map((start) => start(["true"]))];
const results: Result[] = await Promise.all([...children, wrap(["true"], second)]);
assert.deepEqual(
  results.map(({ code, stdout }) => stdout ?? code),
  [0, 0, 0, 0],
);

const sleeper = wrap(["sh", "-c", "echo ready; exec sleep 600"], { stdout: "pipe" });
assert.ok(sleeper.pid > 0);
await sleeper.stdout?.getReader().read();
sleeper.kill();
assert.equal(await sleeper.then(({ signal }: Result) => signal), "SIGTERM");

const refused = await adverb(["true"], { terminateTimeout: String("soon") }).catch((error: unknown) => error);
assert.ok(refused instanceof VesselError && refused.code === "USAGE" && refused.name === "VesselError");
const code: string = refused.code;
class OwnError extends VesselError {
  constructor() {
    super("Cannot go on", { code: `OWN_${code}`, remedy: "Stop" });
  }
}
const errors: VesselError[] = [new OwnError(), new VesselError("Cannot go on", { code: "MINE" })];
assert.ok(errors.every((error) => error instanceof VesselError) && new OwnError().code === "OWN_USAGE");

const steam: SteamOptions = { steamRoot: "/no/such/steam" };
const games: SteamGame[] = await steamGames(steam).catch(() => []);
assert.equal(games.length, 0);

const socket = `${process.cwd()}/launcher`;
const container = wrap([`--socket=${socket}`], { launcher: true, stdout: "pipe" });
await new Response(container.stdout).text();
const target: ConnectOptions = { ...common, socket };
const launcher: Launcher = await connectToLauncher(target);
const level: LaunchOptions = { env: "LEVEL=3", stdout: "capture" };
assert.equal(describe(await launcher.launch(["printenv", "LEVEL"], level)), "0 null 3");
const launched: LaunchedCommand = launcher.launch(["sleep", "600"]);
const aim: KillOptions = { group: true };
assert.ok((await launched.commandPid) > 0);
launched.kill("SIGKILL", aim);
assert.equal((await launched).code, 137);
await launcher.terminate();
await container;
console.log("all as before");
