import { expect, test } from "bun:test";
import { testNeeding } from "../support/needs.ts";
import { dbus, launcherBox } from "./support.ts";

const PROGRAM = "steam-runtime-launcher-interface-0";
const WANTED = { STEAM_COMPAT_LAUNCHER_SERVICE: "proton" };

test("for another layer it just becomes the command, with all descriptors", async () => {
  await using box = launcherBox();
  box.alias(PROGRAM);
  const script = "echo $$ $STEAM_COMPAT_LAUNCHER_SERVICE >&8; exit 3";

  const child = box.start(["bash", "-c", `exec ${PROGRAM} container-runtime:other sh -c '${script}' 8>&1`], {
    env: WANTED,
  });

  expect(await child.result).toMatchObject({ status: 3, stdout: `${child.pid} proton\n`, stderr: "" });
});

testNeeding(dbus)("for the wanted layer the command runs under a launcher, whose hint works", async () => {
  await using box = launcherBox();
  await box.startBus();
  const script = "echo ${STEAM_COMPAT_LAUNCHER_SERVICE-unset}; cat";
  const argv = [box.executable, "launcher-interface", "other:proton", "sh", "-c", script];
  const game = await box.startServer(argv, { env: { ...WANTED, SteamAppId: "440" }, input: "open" });
  await box.launch(["true"], { target: "--inside-app=440" });

  const hinted = await box.sh(game.stderr.trim().split("\n").at(-1), { input: "echo $SteamAppId" });
  game.stdin.end();

  expect(hinted.stdout).toBe("440\n");
  expect(await game.result).toMatchObject({ status: 0, stdout: "unset\n" });
});

test("the service is the one named, or else on PATH, or else of a compatibility tool", async () => {
  await using box = launcherBox();
  const service = (directory) =>
    box.write(`${directory}/steam-runtime-launcher-service`, `#!/bin/sh\necho ${directory} "$@"`, 0o755);
  const used = async (env) =>
    (await box.vessel(["launcher-interface", "proton", "game", "-x"], { env: { ...WANTED, ...env } })).stdout;
  const tools = { STEAM_COMPAT_TOOL_PATHS: `/nowhere:${box.path("tool")}` };

  service("tool/pressure-vessel/bin");
  expect(await used(tools)).toBe(
    "tool/pressure-vessel/bin --exec-fallback --hint --inside-app --no-stop-on-name-loss --replace --session -- game -x\n",
  );
  service("bin");
  expect(await used(tools)).toStartWith("bin ");
  expect(await used({ SRT_LAUNCHER_SERVICE: service("named") })).toStartWith("named ");
});

test("the game runs even if the service or the bus is missing", async () => {
  await using box = launcherBox();
  for (const env of [{ SRT_LAUNCHER_SERVICE: box.path("missing") }, {}]) {
    const run = await box.vessel(["launcher-interface", "proton", "sh", "-c", "exit 6"], {
      env: { ...WANTED, ...env },
    });

    expect(run).toMatchObject({ status: 6, stderr: expect.stringContaining("warning: Cannot") });
  }
});
