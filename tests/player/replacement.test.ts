// run --container=vessel, through an entry script like Valve's.
import { expect } from "bun:test";
import { rmSync } from "node:fs";
import { cacheEntries, gameBox } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { appBlock, configBytes, launchOptions, layOutSteam, localConfig } from "./steam.ts";
import { installSteam, valve } from "./valve.ts";

const test = needs.testNeeding(valve);
const LOG = "home/.local/state/vessel/logs/440.log";
const PRIVATE = "home/.var/app/com.steampowered.App440";
const OURS = ["--container=vessel"];

test("our container runs in place of Valve's, with the home, shares, mods and offline", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  for (const path of ["home/diary", "home/shared/a", "disk/b", "mod/c"]) box.write(path, `${path.at(-1)}\n`);
  const run = [...OURS, "--share=~/shared", `--share=${box.path("disk")}:ro`, `--mod=${box.path("mod")}`, "--offline"];
  const script = `grep ^VERSION_ID /etc/os-release; cat ~/diary ~/shared/a ${box.path("disk/b")} c; grep -c : /proc/net/dev
    echo "[$PRESSURE_VESSEL_PREFIX]"; ls ~/.cache/vessel; echo 1 >~/save; exit 7`;

  const { status, stdout } = await steam.launch(["sh", "-c", script], { run });

  expect({ status, stdout }).toEqual({ status: 7, stdout: `VERSION_ID="${needs.RUNTIME_VERSION}"\na\nb\nc\n1\n[]\n` });
  expect([box.read(`${PRIVATE}/save`), steam.traces()]).toEqual(["1\n", []]);
});

test("all games use one cache", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  box.write("home/.config/vessel/config.toml", '[default]\ncontainer = "vessel"\n');

  await steam.launch(["true"], { run: ["--name=one"] });
  const entries = cacheEntries(box);
  await steam.launch(["true"], { run: ["--name=two"] });

  expect(entries.length).toBeGreaterThan(0);
  expect([cacheEntries(box), box.list("home/.var/app/vessel.two/.cache/vessel")]).toEqual([entries, []]);
});

test("a game's own runtime takes the place of the depot's", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);

  // The depot's runtime has only a part of the same tree.
  const run = await steam.launch(["ls", "/usr/bin/xterm"], { run: [`--runtime=${needs.RUNTIME_TREE}`] });

  expect([run.stdout, steam.traces()]).toEqual(["/usr/bin/xterm\n", []]);
});

const OBSTACLES = {
  "is given an option that it does not know": [
    /--from-the-future/,
    (box, steam) => {
      const script = box.read(`${steam.depot}/run`);
      box.write(`${steam.depot}/run`, script.replace(/(pressure-vessel-unruntime"?) /, "$1 --from-the-future "));
    },
  ],
  "cannot use the runtime": [/neither bin/, (_box, steam) => rmSync(`${steam.runtime}/files/bin`, { recursive: true })],
  "fails half way through its mounts": [
    /Cannot create the private home/,
    (_box, steam) => {
      steam.env.PRESSURE_VESSEL_HOME = "/proc/no/such";
    },
  ],
};
for (const [what, [cause, prepare]] of Object.entries(OBSTACLES)) {
  test(`if our container ${what}, Valve's runs the game once, and the log says why`, async () => {
    await using box = gameBox();
    const steam = await installSteam(box);
    prepare(box, steam);
    box.write(`${steam.depot}/pressure-vessel/bin/pressure-vessel-unruntime`, VALVE, 0o755);
    const game = steam.start(["sh", "-c", "echo ours"], { run: OURS, input: "input\n" });

    await game.printed("input");
    process.kill(Number(/valve (\d+)/.exec(game.stdout)[1]), "SIGUSR1");

    expect(await game.result).toMatchObject({ status: 42, stdout: expect.stringMatching(/^valve \d+ \[\] input\n$/) });
    expect(box.read(LOG)).toMatch(cause);
    expect(box.read(LOG)).toContain("Starting Valve's container instead of Vessel's");
    expect(box.read(`${PRIVATE}/arguments`)).toEndWith("sh -c echo ours\n");
  });
}

/** It names the process that the entry script started, whose signals must reach it. */
const VALVE = `#!/bin/bash
trap 'exit 42' USR1
echo "$*" >~/arguments
started=$$; [ "$(readlink /proc/$PPID/exe)" = "/memfd:vessel (deleted)" ] && started=$PPID
read -r line; echo "valve $started [$PRESSURE_VESSEL_PREFIX] $line"
while :; do sleep 0.05; done`;

for (const status of [1, 2, 127]) {
  test(`a game that exits with ${status} is not started again`, async () => {
    await using box = gameBox();
    const steam = await installSteam(box);

    const run = await steam.launch(["sh", "-c", `echo started; exit ${status}`], { run: OURS });

    expect([run.status, run.stdout, steam.traces()]).toEqual([status, "started\n", []]);
  });
}

test("steam enable writes the choice, changes it later, and disable restores the bytes", async () => {
  await using box = gameBox();
  layOutSteam(box, localConfig(appBlock(440, "-novid")));
  const before = configBytes(box);
  const enable = async (...flags) =>
    (await box.vessel(["steam", "enable", ...flags, "440"])) && launchOptions(box, 440);

  expect(await enable("--container=vessel")).toBe(`${box.executable} run --container=vessel -- %command% -novid`);
  expect(await enable()).toContain("--container=vessel");
  expect(await enable("--container", "valve")).toBe(`${box.executable} run --container=valve -- %command% -novid`);
  await box.vessel(["steam", "disable", "440"]);
  expect(configBytes(box)).toEqual(before);
});

test("a wrong container in a profile is named with its line", async () => {
  await using box = gameBox();
  box.write("home/.config/vessel/config.toml", '[default]\ncontainer = "steam"\n');

  expect((await box.vessel(["run", "--name=x", "true"])).stderr).toMatch(/line 2: .*vessel.* or .*valve/);
});
