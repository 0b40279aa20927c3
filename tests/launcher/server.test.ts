// The launcher's options, readiness and ways of stopping.
import { expect, test } from "bun:test";
import { readlinkSync, rmSync } from "node:fs";
import { until } from "../support/child.ts";
import { testNeeding } from "../support/needs.ts";
import { dbus, launcherBox, NAME, readyPid, stateOf, variablesIn, waiting } from "./support.ts";

const ON_BUS = { target: `--bus-name=${NAME}` };

test("the readiness lines name the socket, and then standard output ends", async () => {
  await using box = launcherBox();

  const run = await box.sh(
    `lines=$(vessel launcher --socket=$1 --no-stop-on-parent-exit 2>/dev/null &); echo "$lines"
    vessel launch --socket=$1 --terminate`,
    { args: [box.socket] },
  );

  expect(run).toMatchObject({ status: 0, stdout: `socket=${box.socket}\ndbus_address=unix:path=${box.socket}\n` });
  expect(box.exists(box.socket)).toBe(false);
});

test("--info-fd takes the lines, and both it and standard output end", async () => {
  await using box = launcherBox();

  const run = await box.sh(
    `mkfifo info out; vessel launcher --socket=@$1 --info-fd 7 7>info >out &
    exec 3<info 4<out; cat <&3; echo then; cat <&4; kill $!; wait $!`,
    { args: [box.root] },
  );

  expect(run).toMatchObject({
    status: 0,
    stdout: `socket=@${box.root}\ndbus_address=unix:abstract=${box.root}\nthen\n`,
  });
});

test("a socket directory gets a socket with a random UUID, under its real path", async () => {
  await using box = launcherBox();

  const launcher = await box.launcher([`--socket-directory=${box.symlink("run", "link")}`]);

  const [name] = box.list("run");
  expect(name).toMatch(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/);
  expect(variablesIn(launcher.stdout).socket).toBe(box.path("run", name));
});

test("each mistake has its status and names its cause", async () => {
  await using box = launcherBox();
  const socket = `--socket=${box.socket}`;
  const taken = box.write("run/taken", "precious");
  const cases = [
    [[], 64, "Exactly one of"],
    [[socket, "--session"], 64, "Exactly one of"],
    [["--bus-name=nodots"], 64, "must be a D-Bus name"],
    [["--inside-app", "--alongside-steam"], 64, "together with"],
    [[socket, "--info-fd=0"], 64, "--info-fd"],
    [[socket, "--info-fd=2"], 64, "--info-fd"],
    [[socket, "--info-fd=1", "true"], 64, "the command uses standard output"],
    [[socket, "--exit-on-readable=1"], 64, "cannot be read from"],
    [[socket, "--exec-fallback"], 64, "needs a command"],
    [["--socket=relative"], 69, "absolute path"],
    [[`--socket=${taken}`], 69, "already exists"],
    [[`${socket}\nx`], 69, "control character"],
    [[`--socket=@${"x".repeat(107)}`], 69, "longer than 107 bytes"],
    [[`--socket-directory=${box.path("missing")}`], 69, "does not exist"],
    [[`--socket-directory=${box.mkdir("d".repeat(64))}`], 69, "longer than 64 bytes"],
    [["--session"], 69, "Cannot connect to the session bus"],
    [[socket, "no-such-command"], 69, "no such command"],
    [[socket, "--info-fd=3"], 71, "not open"],
    [[socket, "--exit-on-readable=9"], 71, "not open"],
    [[socket, "--lock-env-from-fd=9"], 71, "not open"],
  ];
  for (const [words, status, cause] of cases) {
    const run = await box.vessel(["launcher", ...words]);

    expect({ words, ...run }).toMatchObject({ words, status, stdout: "", stderr: expect.stringContaining(cause) });
  }
  expect(box.list("run")).toEqual(["taken"]);
  expect(box.read(taken)).toBe("precious");
});

for (const [signal, number] of [
  ["SIGHUP", 1],
  ["SIGINT", 2],
  ["SIGTERM", 15],
]) {
  test(`${signal} reaches the commands, whose clients get the true status`, async () => {
    await using box = launcherBox();
    const launcher = await box.launcher();
    const client = box.startClient(["--", "sh", "-c", "echo ready; exec sleep 1000"]);
    await client.printed("ready");

    launcher.kill(signal);

    expect((await client.result).status).toBe(128 + number);
    expect(await launcher.result).toMatchObject({ status: 0, signal: null, stderr: "" });
    expect(box.exists(box.socket)).toBe(false);
  });
}

test("a stopping launcher waits for a command that takes its time, except under its old name", async () => {
  await using box = launcherBox();
  const oldSocket = `--socket=${box.path("run/old")}`;
  const launchers = [await box.launcher(), await box.launcher([oldSocket], { as: "pressure-vessel-launcher" })];
  const slow = ["--", "sh", "-c", "trap '' TERM; echo ready; cat; exit 3"];
  const clients = [undefined, oldSocket].map((target) => box.startClient(slow, { target, input: "open" }));
  for (const client of clients) await client.printed("ready");

  for (const launcher of launchers) launcher.kill();
  await launchers[1].exited;

  expect(launchers[0].isRunning).toBe(true);
  for (const client of clients) client.stdin.end();
  expect((await Promise.all(clients.map((client) => client.result))).map(({ status }) => status)).toEqual([3, 255]);
  expect((await launchers[0].result).status).toBe(0);
});

test("a socket that was replaced meanwhile is left alone", async () => {
  await using box = launcherBox();
  const first = await box.launcher();
  rmSync(box.socket);
  await box.launcher();

  first.kill();
  await first.exited;

  expect((await box.launch(["true"])).status).toBe(0);
});

test("--exit-on-readable=0 stops on data and on end of file, and hides the descriptor", async () => {
  await using box = launcherBox();
  for (const act of [(input) => input.write("x"), (input) => input.end()]) {
    const launcher = await box.launcher([`--socket=${box.socket}`, "--exit-on-readable=0"], { input: "open" });
    const client = box.startClient(["--", ...waiting()]);
    await readyPid(client);
    expect(readlinkSync(`/proc/${launcher.pid}/fd/0`)).toBe("/dev/null");

    act(launcher.stdin);

    expect((await client.result).status).toBe(143);
    expect((await launcher.result).status).toBe(0);
  }
});

test("the end of the parent stops the launcher, unless it is told or named otherwise", async () => {
  await using box = launcherBox();
  box.alias("pressure-vessel-launcher");
  const start = (program, name) => `(${program} --socket=$PWD/${name} >${name}.out 2>&1 &
    until [ -s ${name}.out ]; do sleep 0.02; done)`;
  await box.sh(start("vessel launcher --no-stop-on-parent-exit", "told"));
  await box.sh(start("pressure-vessel-launcher", "old"));
  await box.sh(start("vessel launcher", "default"));

  await until(() => !box.exists("game/default"));

  for (const name of ["told", "old"])
    expect((await box.launch(["--terminate"], { target: `--socket=${box.path("game", name)}` })).status).toBe(0);
});

test("locked variables keep their first state, but PWD does not", async () => {
  await using box = launcherBox();
  const script = `exec vessel launcher --socket=${box.socket} --lock-env-from-fd=3 3< <(printf 'SET\\0KEPT\\0ABSENT\\0PWD')`;
  await box.startServer(["bash", "-c", script], { env: { SET: "first", KEPT: "first" } });

  const changes = ["--env=SET=second", "--unset-env=KEPT", "--env=ABSENT=1", "--env=FREE=1", "--clear-env"];
  const run = await box.launch([...changes, "--directory=/usr", "env"]);

  expect(variablesIn(run.stdout)).toEqual({ SET: "first", KEPT: "first", FREE: "1", PWD: "/usr" });
});

test("a wrapped command has the launcher's descriptors and group, and its end stops the others", async () => {
  await using box = launcherBox();
  const wrapped = `echo "ready $$"; read line; echo "$line in $(cut -d' ' -f5 /proc/$$/stat)" >&5; exit 9`;
  const script = `exec vessel launcher --socket=${box.socket} -- sh -c "$0" 5>&1`;
  const launcher = await box.startServer(["bash", "-c", script, wrapped], { input: "open" });
  const client = box.startClient(["--", ...waiting("echo main=$MAINPID")]);
  await readyPid(client);

  launcher.stdin.write("hello\n");

  const pid = await readyPid(launcher);
  expect(await launcher.result).toMatchObject({ status: 0, stdout: `ready ${pid}\nhello in ${launcher.pid}\n` });
  expect(await client.result).toMatchObject({ status: 143, stdout: expect.stringContaining(`main=${pid}\n`) });
});

test("the launcher can be told to outlive its wrapped command, and then sets no MAINPID", async () => {
  await using box = launcherBox();
  const env = { SRT_LAUNCHER_SERVICE_STOP_ON_EXIT: "0" };
  const pid = await readyPid(
    await box.launcher([`--socket=${box.socket}`, "--", "sh", "-c", "echo ready $$"], { env }),
  );
  await until(() => stateOf(pid) === undefined);

  expect(await box.launch(["-c", "echo ${MAINPID-none}"])).toMatchObject({ status: 0, stdout: "none\n" });
});

test("--exec-fallback runs the command in the launcher's place", async () => {
  await using box = launcherBox();
  const words = [box.executable, "launcher", "--session", "--exec-fallback", "--"];

  const child = box.start([...words, "sh", "-c", "echo $$; cat; exit 5"], { input: "in" });

  expect(await child.result).toMatchObject({ status: 5, stdout: `${child.pid}\nin` });
  expect(child.stderr).toContain("Cannot connect to the session bus");
  expect((await box.run([...words, "no-such-command"])).status).toBe(127);
  expect((await box.run([...words, box.write("data", "")])).status).toBe(126);
});

testNeeding(dbus)("a taken name is an error, and --replace takes it over without harming commands", async () => {
  await using box = launcherBox();
  await box.startBus();
  const first = await box.launcher([ON_BUS.target], { env: { WHO: "first" } });
  const running = box.startClient(["-c", "echo $WHO; cat; exit 4"], { ...ON_BUS, input: "open" });
  await running.printed("first");

  const refused = await box.vessel(["launcher", ON_BUS.target]);
  await box.launcher([ON_BUS.target, "--replace"], { env: { WHO: "second" } });

  expect(refused).toMatchObject({ status: 69, stderr: expect.stringContaining("--replace") });
  expect((await box.launch(["printenv", "WHO"], ON_BUS)).stdout).toBe("second\n");
  running.stdin.end();
  expect((await running.result).status).toBe(4);
  expect((await first.result).status).toBe(0);
});

testNeeding(dbus)("with --no-stop-on-name-loss the launcher serves under its unique name", async () => {
  await using box = launcherBox();
  await box.startBus();
  const first = await box.launcher([ON_BUS.target, "--no-stop-on-name-loss"], { env: { WHO: "first" } });
  await box.launcher([ON_BUS.target, "--replace"]);

  const unique = variablesIn(first.stdout).bus_name;

  expect(unique).toMatch(/^:1\.\d+$/);
  expect((await box.launch(["printenv", "WHO"], { target: `--bus-name=${unique}` })).stdout).toBe("first\n");
});

testNeeding(dbus)("the end of the bus stops the launcher gracefully", async () => {
  await using box = launcherBox();
  const bus = await box.startBus();
  const launcher = await box.launcher([ON_BUS.target]);

  bus.kill();

  expect((await launcher.result).status).toBe(0);
});

testNeeding(dbus)("--session names the app and the instance, and --list shows them", async () => {
  await using box = launcherBox();
  await box.startBus();
  const ids = [
    ["0", {}],
    ["70", { STEAM_COMPAT_APP_ID: "70", SteamAppId: "1" }],
    ["a_b_", { SteamAppId: "a b." }],
  ];
  const expected = [];
  for (const [id, env] of ids) {
    const launcher = await box.launcher(["--session"], { env });
    expect(launcher.stdout).toBe(`bus_name=com.steampowered.App${id}\n`);
    expected.push(
      `--bus-name=com.steampowered.App${id}\n--bus-name=com.steampowered.App${id}.Instance${launcher.pid}\n`,
    );
  }
  await box.launcher(["--session", ON_BUS.target]);

  expect((await box.vessel(["launch", "--list"])).stdout).toBe(expected.join(""));
  expect((await box.launch(["printenv", "SteamAppId"], { target: "--inside-app=70" })).stdout).toBe("1\n");
});

testNeeding(dbus)("--alongside-steam runs commands without Steam's runtime", async () => {
  await using box = launcherBox();
  await box.startBus();
  const steam = {
    STEAM_RUNTIME: "/rt",
    LD_LIBRARY_PATH: "/rt/lib",
    PATH: "/rt/bin:/rtx:/usr/bin",
    STEAM_ZENITY: "/rt/z",
  };
  const seen = async (env) => {
    await box.launcher(["--alongside-steam"], { env: { ...steam, ...env } });
    const found = variablesIn((await box.launch(["env"], { target: "--alongside-steam" })).stdout);
    return [found.LD_LIBRARY_PATH, found.PATH, found.STEAM_ZENITY];
  };

  expect(await seen({})).toEqual([undefined, "/rtx:/usr/bin", undefined]);
  expect(await seen({ SYSTEM_LD_LIBRARY_PATH: "/own", SYSTEM_PATH: "/bin", STEAM_ZENITY: "/z" })).toEqual([
    "/own",
    "/bin",
    "/z",
  ]);
});

test("the upstream names present themselves as Valve's programs do", async () => {
  await using box = launcherBox();
  const statuses = {
    "pressure-vessel-launcher": 64,
    "steam-runtime-launcher-service": 64,
    "pressure-vessel-launch": 125,
    "steam-runtime-launch-client": 125,
    "steam-runtime-launcher-interface-0": 125,
  };
  for (const [name, status] of Object.entries(statuses)) {
    const version = await box.run([box.alias(name), "--version"]);
    const misused = await box.run([name]);

    expect(version.stdout).toStartWith(`${name}:\n Package: pressure-vessel\n Version: `);
    expect(misused).toMatchObject({ status, stderr: expect.stringMatching(`^${name}\\[\\d+\\]: E: `) });
  }
});
