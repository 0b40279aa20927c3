// A launcher in a game's container, and its clients outside.
import { expect } from "bun:test";
import { readFileSync, readlinkSync } from "node:fs";
import { RUNTIME_CODENAME, RUNTIME_TREE, testNeeding, userNamespaces } from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { dbus, launcherBox, NAME, readyPid, variablesIn, waiting } from "./support.ts";

const OLD_NAMES = ["pressure-vessel-wrap", "pressure-vessel-launcher", "pressure-vessel-launch"];
const OWN_MOUNTS = readlinkSync("/proc/self/ns/mnt");

testNeeding(userNamespaces, dbus)("Valve's first example: two commands by bus name, then SIGTERM", async () => {
  await using box = launcherBox();
  for (const name of OLD_NAMES) box.alias(name);
  box.write("game/level1", "");
  await box.startBus();

  const run = await box.sh(
    `set -e; app=com.steampowered.PressureVessel.App$SteamAppId
    pressure-vessel-wrap -- pressure-vessel-launcher --bus-name $app &
    gdbus wait --session $app
    pressure-vessel-launch --bus-name $app -- ls -al
    pressure-vessel-launch --bus-name $app -- id
    kill -TERM $!; wait $!`,
    { env: { SteamAppId: "70" } },
  );

  expect(run).toMatchObject({ status: 0, stderr: "" });
  for (const text of ["bus_name=com.steampowered.PressureVessel.App70\n", " level1\n", `uid=${PLAYER.uid}`])
    expect(run.stdout).toContain(text);
});

testNeeding(userNamespaces)("Valve's second example: a socket, with fifos for readiness and for the exit", async () => {
  await using box = launcherBox();
  for (const name of OLD_NAMES) box.alias(name);
  box.write("game/level1", "");

  const run = await box.sh(
    `set -e; mkfifo $1/exit $1/ready $1/running
    pressure-vessel-wrap --filesystem=$1 --pass-fd=3 -- \
      pressure-vessel-launcher --exit-on-readable=0 --info-fd=3 --socket=$1/launcher <$1/exit 3>$1/ready &
    launcher=$!
    sleep infinity >$1/exit & holder=$!
    cat $1/ready >/dev/null
    pressure-vessel-launch --socket=$1/launcher -- ls -al
    pressure-vessel-launch --socket=$1/launcher -- id
    pressure-vessel-launch --socket=$1/launcher -- sh -c 'echo; exec sleep infinity' >$1/running & client=$!
    read <$1/running
    kill $holder; wait $launcher
    wait $client || echo "the command gave $?"`,
    { args: [box.mkdir("shared")] },
  );

  expect(run).toMatchObject({ status: 0, stderr: "" });
  for (const text of [" level1\n", `uid=${PLAYER.uid}`, "the command gave 143\n"]) expect(run.stdout).toContain(text);
  expect(box.list("shared")).toEqual(["exit", "ready", "running"]);
});

for (const [place, options, system] of [
  ["on the host's /usr", [], "/usr"],
  ["in an older runtime", [`--runtime=${RUNTIME_TREE}`], `${RUNTIME_TREE}/usr`],
  ["on an older runtime's libc", [`--runtime=${RUNTIME_TREE}`, "--graphics-provider="], `${RUNTIME_TREE}/usr`],
  ["in a PID namespace", ["--unshare-pid"], "/usr"],
]) {
  testNeeding(userNamespaces)(`wrap --launcher serves ${place}`, async () => {
    await using box = launcherBox();
    const socket = box.path(box.mkdir("shared"), "launcher");
    const target = `--socket=${socket}`;
    const wrap = await box.startServer([
      ...["vessel", "wrap", ...options, `--filesystem=${box.path("shared")}`],
      ...["--launcher", "--", target],
    ]);

    const release = await box.launch(["cat", "/usr/lib/os-release"], { target });
    const mounts = await box.launch(["readlink", "/proc/self/ns/mnt"], { target });
    const trapping = box.startClient(["--", ...waiting("trap 'exit 42' TERM")], { target });
    await readyPid(trapping);
    wrap.kill();

    expect(variablesIn(wrap.stdout).socket).toBe(socket);
    expect(release.stdout).toBe(readFileSync(`${system}/lib/os-release`, "utf8"));
    expect(mounts.stdout).toMatch(/^mnt:/);
    expect(mounts.stdout.trim()).not.toBe(OWN_MOUNTS);
    expect([(await trapping.result).status, (await wrap.result).status]).toEqual([42, 0]);
    expect(box.list("shared")).toEqual([]);
  });
}

testNeeding(userNamespaces, dbus)("a runtime's launcher is on the host's session bus", async () => {
  await using box = launcherBox();
  await box.startBus();
  const target = `--bus-name=${NAME}`;
  const wrap = await box.startServer(["vessel", "wrap", `--runtime=${RUNTIME_TREE}`, "--launcher", "--", target]);

  const run = await box.launch(["--terminate", "cat", "/usr/lib/os-release"], { target });

  expect(run.stdout).toContain(RUNTIME_CODENAME);
  expect((await wrap.result).status).toBe(0);
});

testNeeding(userNamespaces)("readiness ends standard output, although wrap's supervisor lives on", async () => {
  await using box = launcherBox();

  const run = await box.sh(
    `mkfifo ready; vessel wrap --launcher -- --socket=$PWD/socket >ready &
    cat ready; vessel launch --socket=$PWD/socket --terminate; wait $!`,
  );

  expect(run).toMatchObject({ status: 0, stdout: expect.stringContaining(`socket=${box.cwd}/socket\n`) });
});

testNeeding(userNamespaces)("a directory that the container lacks gives way to the launcher's own", async () => {
  await using box = launcherBox();
  const target = `--socket=${box.cwd}/socket`;
  await box.startServer(["vessel", "wrap", "--unshare-home", "--launcher", "--", target]);
  const cwd = box.mkdir("home/hidden");

  const own = await box.launch(["pwd"], { target, cwd });
  const old = await box.launch(["pwd"], { target, cwd, as: "pressure-vessel-launch" });

  expect(own).toMatchObject({ status: 0, stdout: `${box.cwd}\n` });
  expect(old).toMatchObject({ status: 125, stderr: expect.stringContaining(cwd) });
});

testNeeding(userNamespaces, dbus)("Steam's entry point gets its launcher in a runtime", async () => {
  await using box = launcherBox();
  await box.startBus();
  const env = { STEAM_COMPAT_LAUNCHER_SERVICE: "container-runtime", SteamAppId: "440" };
  const inner = ["steam-runtime-launcher-interface-0", "container-runtime", "sh", "-c", "echo ready; cat"];
  const game = await box.startServer(["vessel", "wrap", `--runtime=${RUNTIME_TREE}`, "--", ...inner], {
    env,
    input: "open",
  });

  const run = await box.launch(["cat", "/usr/lib/os-release"], { target: "--inside-app=440" });
  game.stdin.end();

  expect(run.stdout).toContain(RUNTIME_CODENAME);
  expect((await game.result).status).toBe(0);
});
