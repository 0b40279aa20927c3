import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { ending, scratchDirectory, vessel } from "./support.js";

const { adverb, plan, run, spawn, steamGames, wrap } = vessel;
const SAVE = ["sh", "-c", "echo level 3 > ~/save"];

function newHome() {
  const home = scratchDirectory();
  return { home, environment: { ...process.env, HOME: home }, cwd: scratchDirectory() };
}

Deno.test("wrap gives a game a private home", async () => {
  const { home, ...options } = newHome();
  await wrap(SAVE, { ...options, shareHome: false, steamAppId: 70 });

  assert.equal(readFileSync(`${home}/.var/app/com.steampowered.App70/save`, "utf8"), "level 3\n");
  assert.equal(existsSync(`${home}/save`), false);
});

Deno.test("run takes a name, and lists for what repeats", async () => {
  const { home, ...options } = newHome();
  const command = ["sh", "-c", 'echo "$A$B" $(tail -n +3 /proc/net/dev | cut -d: -f1)'];
  const { stdout } = await run(command, {
    ...options,
    name: "demo",
    offline: true,
    env: ["A=1", "B=2"],
    stdout: "capture",
  });

  assert.match(stdout, /^12 lo\b/);
  assert.doesNotMatch(stdout, /\beth|\ben|\bwl/);
});

Deno.test("adverb's switches apply to its lock wherever they are written", async () => {
  const lockFile = `${scratchDirectory()}/job.lock`;
  const { stdout } = await adverb(["cat", "/proc/locks"], { lockFile, create: true, write: true, stdout: "capture" });

  assert.ok(existsSync(lockFile));
  assert.match(stdout, /OFDLCK +ADVISORY +WRITE/);
});

Deno.test("spawn runs a command in a tree", async () => {
  const options = { directory: process.env.TREE, ephemeral: true, hostname: "demo", console: "pipe", quiet: true };
  const result = await spawn(["sh", "-c", "uname -n; exit 3"], { ...options, stdin: "null", stdout: "capture" });

  assert.deepEqual(result, ending(3, { stdout: "demo\n" }));
  await assert.rejects(Promise.resolve(spawn(["true"], { directory: "/no/such/tree" })), /\/no\/such\/tree/);
  await assert.rejects(Promise.resolve(spawn(["no-such-program"], options)), { code: "COMMAND_FAILED" });
});

Deno.test("a plan lists the steps and takes none", async () => {
  const { home, ...options } = newHome();
  const { steps } = await plan("wrap", SAVE, { ...options, shareHome: false, steamAppId: 70 });

  assert.ok(steps.some(({ op }) => op === "bind"));
  assert.match(JSON.stringify(steps.at(-1)), /level 3/);
  assert.equal(existsSync(`${home}/.var`), false);
  await assert.rejects(plan("wrap", ["true"], { runtime: "/no/such/runtime" }), { code: "RUNTIME_MISSING" });
});

Deno.test("Steam's games are found", async () => {
  const { home, environment } = newHome();
  const steamapps = `${home}/.local/share/Steam/steamapps`;
  await assert.rejects(steamGames({ environment }), { name: "VesselError", message: /Steam/ });
  mkdirSync(`${steamapps}/common/Half-Life`, { recursive: true });
  writeFileSync(
    `${steamapps}/appmanifest_70.acf`,
    '"AppState" { "appid" "70" "name" "Half-Life" "installdir" "Half-Life" }',
  );

  const games = await steamGames({ environment });
  assert.deepEqual(
    games.map(({ appId, name, enabled }) => [appId, name, enabled]),
    [["70", "Half-Life", false]],
  );
});

Deno.test("a given executable does the work", async () => {
  const options = { executable: process.env.EXECUTABLE, stdout: "capture" };

  assert.equal((await wrap(["echo", "hello"], options)).stdout, "hello\n");
  await assert.rejects(Promise.resolve(wrap(["no-such-program"], options)), { code: "COMMAND_FAILED" });
});
