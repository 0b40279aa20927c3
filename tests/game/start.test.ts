// However Vessel was started, it works, and what the caller has set keeps its meaning.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { launch, launchOptions, layOutSteam } from "../player/steam.ts";
import * as needs from "../support/needs.ts";
import { containers, gameBox, outputOf, PRIVATE, RUNTIME, wrap } from "./support.ts";

const test = needs.testNeeding(containers);
const LOADER = "/lib64/ld-linux-x86-64.so.2";
const COMMANDS = [["adverb"], ["wrap"], ["wrap", RUNTIME], ["run", "--name=x"]];

test("through the loader, each command works, also under another name and with the loader's options", async () => {
  await using box = gameBox();
  const before = [LOADER, "--library-path", "/nowhere"];

  for (const words of COMMANDS)
    expect(await outputOf(box.run([...before, box.executable, ...words, "--", "echo", "ran"]))).toBe("ran\n");
  const named = box.run([LOADER, "--argv0", "pv-adverb", box.executable, "--version"]);
  expect(await outputOf(named)).toStartWith("pv-adverb:");
  const inside = wrap(box, [RUNTIME], "/run/pressure-vessel/pv-from-host/bin/vessel --version", { before });
  expect(await outputOf(inside)).toStartWith("vessel ");
});

test("through a loader at an unusual path, install copies Vessel, and the launch options name both", async () => {
  await using box = gameBox();
  layOutSteam(box);
  const loader = box.write("store/ld-linux-x86-64.so.2", readFileSync(LOADER), 0o755);

  for (const words of [["install"], ["steam", "enable", "440"]])
    await outputOf(box.run([loader, box.executable, ...words]));

  expect(launchOptions(box, 440)).toBe(`${loader} ${box.home}/.steam/vessel.d/bin/vessel run -- %command%`);
  expect(await outputOf(launch(box, 440, ["echo", "ran"]))).toBe("ran\n");
  await box.sh("rm ~/.steam/root/userdata/*/config/vessel-undo.json; vessel steam disable 440");
  expect(launchOptions(box, 440)).toBe("");
});

test("with SIGCHLD ignored and every signal blocked, a cold launch works and has the command's status", async () => {
  await using box = gameBox();

  for (const words of COMMANDS) {
    const argv = [
      "env",
      "--ignore-signal=CHLD",
      "--block-signal",
      box.executable,
      ...words,
      "--",
      "sh",
      "-c",
      "exit 7",
    ];
    expect(await box.run(argv)).toMatchObject({ status: 7, stderr: "" });
  }
});

for (const words of COMMANDS) {
  test(`${words.join(" ").replace(RUNTIME, "with a runtime")} outlives a hang-up and Ctrl-C that its caller ignores`, async () => {
    await using box = gameBox();
    const script = 'trap "exit 42" TERM; echo ready; while :; do sleep 0.05; done';
    const game = box.start(["env", "--ignore-signal=HUP,INT", box.executable, ...words, "--", "sh", "-c", script]);
    await game.printed("ready");

    for (const signal of ["SIGHUP", "SIGINT"]) game.killGroup(signal);
    game.kill("SIGTERM");

    expect((await game.result).status).toBe(42);
  });
}

test("run --open-files sets the limit, also from a profile, and names a hard limit that is too low", async () => {
  await using box = gameBox();
  box.write("home/.config/vessel/config.toml", "[app.x]\nopen-files = 700\n");
  const limit = (flag) => box.sh(`ulimit -n 900; ulimit -Sn 500; vessel run --name=x ${flag} sh -c 'ulimit -Sn'; exit`);

  expect(await Promise.all(["", "--open-files=800", "--open-files=max"].map((flag) => outputOf(limit(flag))))).toEqual([
    "700\n",
    "800\n",
    "900\n",
  ]);
  expect(await outputOf(limit("vessel wrap --"))).toBe("700\n");
  expect((await limit("--open-files=901")).stderr).toContain("the hard limit is 900");
});

test("STEAM_LINUX_RUNTIME_LOG=1 names the runtime, the drivers, the shares and the variables, and no secret", async () => {
  await using box = gameBox();
  const env = { STEAM_LINUX_RUNTIME_LOG: "1", DXVK_HUD: "fps", MY_KEY: "secret", STEAM_TOKEN: "secret" };

  const { stderr } = await wrap(box, [RUNTIME, ...PRIVATE], "true", { env });

  for (const part of [
    needs.RUNTIME_TREE === needs.BULLSEYE ? "Debian GNU/Linux 11" : "Stand-in",
    "libGLX_mesa.so.0 -> /run/host/",
    `rw ${box.cwd}\n`,
    "DXVK_HUD=fps",
    "VK_DRIVER_FILES=",
  ])
    expect(stderr).toContain(part);
  expect(stderr).not.toContain("secret");
});

test("the launcher's --exec-fallback covers a bad option, and a closed --exit-on-readable has Valve's status", async () => {
  await using box = gameBox();
  const socket = `--socket=${box.path("socket")}`;

  for (const bad of ["--info-fd=0", "--info-fd=1", "--bus-name=!", "--exit-on-readable=9"]) {
    const run = await box.vessel(["launcher", socket, bad, "--exec-fallback", "--", "sh", "-c", "exit 7"]);
    expect(run).toMatchObject({ status: 7, stderr: expect.stringContaining("without a launcher") });
  }
  for (const name of ["steam-runtime-launcher-service", "pressure-vessel-launcher"])
    expect((await box.run([box.alias(name), socket, "--exit-on-readable=9"])).status).toBe(69);
});
