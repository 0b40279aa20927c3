import assert from "node:assert/strict";
import { mkdirSync, symlinkSync } from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { STARTERS, scratchDirectory, vessel, withEachStarter } from "./support.js";

const { adverb, connectToLauncher, plan, run, spawn, steamGames, wrap } = vessel;

const WRONG_FOR_ALL = {
  cwd: [5, {}, new URL("data:,a")],
  environment: ["A=1", ["A=1"], new Map(), null, { A: {} }, { A: null }, { "A=B": "1" }],
  stdin: ["capture", 0, null],
  input: [5, null, ["a"], new ArrayBuffer(1)],
  stdout: ["ignore", "piped", 1, null],
  stderr: [true],
  signal: ["SIGTERM", new AbortController()],
  timeout: ["5", -1, Number.NaN, 2 ** 31],
  gracePeriod: ["5", -1],
  throwOnFailure: ["yes", 1],
  executable: [5, "", null],
  env: [5, true, { A: 1 }, { "": "a" }, [{ A: "1" }], new Map()],
};

Deno.test("a value of the wrong type throws at once, and names its option", () => {
  const cases = [
    ...[wrap, run, adverb, spawn].map((start) => [start, WRONG_FOR_ALL]),
    [wrap, { runtime: [5, true, null, ["/"]], filesystem: [[5], [null]], steamAppId: [Number.NaN, 70n], env: ["A"] }],
    [adverb, { passFd: [{}, true], unsetEnv: [5], create: [1], terminateTimeout: [Number.POSITIVE_INFINITY] }],
    [spawn, { directory: [5], boot: ["yes"], volatile: [{}], bind: [5, { "/a": "/b" }], hostname: [true] }],
  ];
  for (const [start, wrong] of cases) {
    for (const [key, values] of Object.entries(wrong)) {
      for (const value of values)
        assert.throws(() => start(["true"], { [key]: value }), { code: "USAGE", message: new RegExp(key) });
    }
  }
});

Deno.test("wrong arguments throw in every function", async () => {
  for (const command of ["true", undefined, ["sleep", 1], [null], new Array(1)])
    assert.throws(() => wrap(command), { code: "USAGE" });
  for (const options of [null, "capture", ["a"]]) {
    assert.throws(() => spawn(["true"], options), { code: "USAGE" });
    for (const ask of [steamGames, connectToLauncher, (given) => plan("wrap", ["true"], given)])
      await assert.rejects(ask(options), { code: "USAGE" });
  }
  await assert.rejects(plan("toString", ["true"]), { code: "USAGE" });
  await assert.rejects(steamGames({ steamRoot: 5 }), { code: "USAGE" });
  await assert.rejects(steamGames({ stemRoot: "/" }), { remedy: "Did you mean steamRoot?" });
  const child = adverb(["true"]);
  for (const signal of ["TERM", "toString", -1, 1.5, 65, null])
    assert.throws(() => child.kill(signal), { code: "USAGE" });
  await child;
});

Deno.test("a wrong value of the right type throws when the child is awaited", async () => {
  for (const options of [{ volatile: "nonsense" }, { volatile: "help" }, { capability: "help" }, { register: 2 }])
    await assert.rejects(async () => await STARTERS.spawn(["true"], options), { code: "USAGE" });
  await assert.rejects(async () => await adverb(["true"], { passFd: -1 }), { code: "USAGE" });
  for (const passFd of [900, 2 ** 31 - 1])
    await assert.rejects(async () => await adverb(["true"], { passFd }), { code: "DESCRIPTOR_NOT_OPEN" });
});

Deno.test("env takes an object, in which undefined removes a variable", () =>
  withEachStarter(async (start) => {
    const environment = { ...process.env, GONE: "here" };
    const command = ["sh", "-c", 'echo "$A|${GONE-gone}"'];

    assert.equal(await start(command, { environment, env: { A: "1=\n2", GONE: undefined } }).text(), "1=\n2|gone\n");
    assert.match(await start(command, { env: ["A=3"] }).text(), /^3/);
  }));

Deno.test("what is yes or no takes a boolean", async () => {
  const status = (noNewPrivileges) => STARTERS.spawn(["grep", "NoNewPrivs", "/proc/self/status"], { noNewPrivileges });

  assert.deepEqual([await status(true).text(), await status(false).text()], ["NoNewPrivs:\t1\n", "NoNewPrivs:\t0\n"]);
});

Deno.test("false turns off a switch that a variable turns on", async () => {
  const options = { environment: { ...process.env, PRESSURE_VESSEL_VERBOSE: "1" }, stderr: "capture" };

  assert.notEqual((await wrap(["true"], options)).stderr, "");
  assert.equal((await wrap(["true"], { ...options, verbose: false })).stderr, "");
});

Deno.test("paths are relative to cwd or are URLs, and a bare executable is on the PATH", async () => {
  const cwd = scratchDirectory();
  mkdirSync(`${cwd}/a b`);
  symlinkSync(process.env.EXECUTABLE, `${cwd}/a b/mine`);
  const relative = cwd.slice(process.cwd().length + 1);
  const ways = [
    { cwd: pathToFileURL(cwd), executable: "a b/mine", lockFile: pathToFileURL(`${cwd}/a b/mine`) },
    { cwd: relative, executable: pathToFileURL(`${cwd}/a b/mine`), lockFile: "a b/mine" },
    { cwd: relative, executable: "mine", environment: { PATH: `/none:${cwd}/a b:/bin` } },
    { cwd: `${relative}/a b/..` },
  ];

  for (const options of ways) assert.equal(await adverb(["pwd", "-P"], options).text(), `${cwd}\n`);
  assert.equal(await adverb(["pwd"], { cwd: "", executable: `./${relative}/a b/mine` }).text(), `${process.cwd()}\n`);
});
