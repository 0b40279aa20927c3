// Our client against our server.
import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { until } from "../support/child.ts";
import { testNeeding } from "../support/needs.ts";
import { dbus, launcherBox, NAME, readyPid, stateOf, variablesIn, waiting } from "./support.ts";

const OLD = { as: "pressure-vessel-launch" };
const NEW = { as: "steam-runtime-launch-client" };

test("the command has our standard streams, byte for byte, and we have its status", async () => {
  await using box = launcherBox();
  await box.launcher();
  const input = randomBytes(1 << 20);

  const run = await box.launch(["--", "sh", "-c", "cat; echo err >&2; exit 7"], { input });

  expect(run).toMatchObject({ status: 7, stderr: "err\n" });
  expect(run.bytes.equals(input)).toBe(true);
  expect((await box.launch(["-c", "kill -USR1 $$"])).status).toBe(138);
});

test("every failure of our own is 125, and names its cause", async () => {
  await using box = launcherBox();
  await box.launcher();
  const socket = `--socket=${box.socket}`;
  const cases = [
    [["true"], "Exactly one of"],
    [[socket, "--host", "true"], "Exactly one of"],
    [["--socket=relative", "true"], "absolute path"],
    [[`--socket=${box.path("missing")}`, "true"], "does not exist"],
    [["--dbus-address=nonsense", "true"], "is not a D-Bus address"],
    [["--dbus-address=unix:path=%x", "true"], "two hex digits"],
    [["--bus-name=no name", "true"], "must be a D-Bus name"],
    [[`--bus-name=${NAME}`, "true"], "Cannot connect to the session bus"],
    [[socket, "no-such-command"], 'Cannot run "no-such-command": there is no such command\n  Give its full path'],
    [[socket, box.write("data", "")], "not an executable file"],
    [[socket, "--directory=/no/such", "true"], 'Cannot change to the directory "/no/such"'],
    [[socket, "--env=NAME", "true"], "NAME=VALUE"],
    [[socket, "--forward-fd=0", "true"], "always forwarded"],
    [[socket, "--forward-fd=x", "true"], "whole number"],
    [[socket, "--forward-fd=3", "true"], "not open"],
    [[socket, "--usr-path=/usr", "true"], "works only with"],
    [[socket, "--app-path=", "true"], "works only with"],
  ];
  for (const [words, cause] of cases) {
    const run = await box.vessel(["launch", ...words]);

    expect({ words, ...run }).toMatchObject({ words, status: 125, stdout: "", stderr: expect.stringContaining(cause) });
  }
});

test("only the variables asked for are sent, and the last option about each wins", async () => {
  await using box = launcherBox();
  const server = Object.fromEntries(["A", "B", "C", "D", "E", "F", "X_1", "Y_1"].map((name) => [name, "server"]));
  await box.launcher(undefined, { env: server });
  box.write("game/list", "F=from\nfd\0G=a=b\0");
  const options = `--env=A=1 --unset-env=A --unset-env=B --env B=2 --pass-env=C --pass-env=D --env=E=1 --inherit-env=E
    --pass-env-matching='[XY]_?' --inherit-env-matching='Y*' --env-fd=4 --share-pids`.replace("\n", "");
  const env = { C: "client", X_1: "client", X_22: "client", Y_1: "client", SECRET: "client" };

  const run = await box.sh(`vessel launch --socket=${box.socket} ${options} -- env -0 4<list`, { env });

  const expected = {
    ...box.env,
    B: "2",
    C: "client",
    E: "server",
    F: "from\nfd",
    G: "a=b",
    X_1: "client",
    Y_1: "server",
  };
  const items = Object.entries({ ...expected, PWD: box.cwd }).map(([name, value]) => `${name}=${value}`);
  expect(run.stdout.split("\0").slice(0, -1).sort()).toEqual(items.sort());
});

test("bytes that are not UTF-8 survive in arguments, variables and the directory", async () => {
  await using box = launcherBox();
  await box.launcher();

  const run = await box.sh(`odd=$'a\\xff\\xc3'; mkdir "$odd"; cd "$odd"
    vessel launch --socket=${box.socket} --clear-env --env="$odd=$odd" -- env
    vessel launch --socket=${box.socket} -- echo "$odd"`);

  expect(run.bytes.toString("latin1")).toBe(`a\xff\xc3=a\xff\xc3\nPWD=${box.cwd}/a\xff\xc3\na\xff\xc3\n`);
});

test("the default directory depends on the name that we are called by", async () => {
  await using box = launcherBox();
  await box.launcher(undefined, { cwd: box.home });
  const directory = async (words, options) => (await box.launch([...words, "pwd"], options)).stdout.trim();

  expect(await directory([])).toBe(box.cwd);
  expect(await directory([], OLD)).toBe(box.cwd);
  expect(await directory([], NEW)).toBe(box.home);
  expect(await directory(["--directory="])).toBe(box.home);
  expect(await directory(["--directory", "/usr"], NEW)).toBe("/usr");
});

test("a forwarded descriptor keeps its number, and ends when the command closes it", async () => {
  await using box = launcherBox();
  await box.launcher();

  const run = await box.sh(`mkfifo out go
    vessel launch --socket=${box.socket} --forward-fd=3 --forward-fd=1 --forward-fd=9 \
      -c 'cat <&9 >&3; exec 3>&-; test ! -e /dev/fd/8 && cat go' 3>out 8</dev/null 9<<<text &
    cat out; echo done >go; wait $!`);

  expect(run).toMatchObject({ status: 0, stdout: "text\ndone\n" });
});

test("-c runs a script with its arguments, and no command means the launcher's shell", async () => {
  await using box = launcherBox();
  await box.launcher(undefined, { env: { SHELL: box.write("shell", "#!/bin/sh\necho own shell", 0o755) } });

  expect((await box.launch(["-c", 'echo "$0|$1"', "zero", "o ne"])).stdout).toBe("zero|o ne\n");
  expect((await box.launch([])).stdout).toBe("own shell\n");
  expect((await box.launch(["--env=SHELL=/missing"], { input: "echo ${BASH_VERSION:+bash}" })).stdout).toBe("bash\n");
  expect((await box.launch([], OLD)).status).toBe(125);
});

test("--terminate with a command stops the launcher after it, whatever its status", async () => {
  await using box = launcherBox();
  const launcher = await box.launcher();
  const other = box.startClient(["--", ...waiting()]);
  await readyPid(other);

  const run = await box.launch(["--terminate", "-c", "exit 3"], { target: `--dbus-address=unix:path=${box.socket}` });

  expect([run.status, (await other.result).status, (await launcher.result).status]).toEqual([3, 143, 0]);
});

test("each signal is forwarded, and the command decides the status", async () => {
  await using box = launcherBox();
  await box.launcher();
  const names = ["HUP", "INT", "QUIT", "USR1", "USR2", "WINCH", "CONT", "TTIN", "TTOU"];
  const traps = names.map((name) => `trap 'echo got ${name}' ${name}`).join("; ");
  const client = box.startClient(["--", ...waiting(`${traps}; trap 'exit 42' TERM`)]);
  await readyPid(client);

  for (const name of names) {
    client.kill(`SIG${name}`);
    await client.printed(`got ${name}\n`);
  }
  client.kill("SIGTERM");

  expect((await client.result).status).toBe(42);
});

test("SIGTSTP stops the command's group and the client, and SIGCONT wakes them", async () => {
  await using box = launcherBox();
  await box.launcher();
  const client = box.startClient(["-c", 'sleep 1000 & echo "ready $!"; wait']);
  const pids = [await readyPid(client), client.pid];

  client.kill("SIGTSTP");
  await until(() => pids.every((pid) => stateOf(pid) === "T"));
  client.kill("SIGCONT");
  await until(() => pids.every((pid) => stateOf(pid) === "S"));
  process.kill(pids[0]);

  expect((await client.result).status).toBe(0);
});

testNeeding(dbus)("a launcher that vanishes gives 255, or 128 under the old name", async () => {
  await using box = launcherBox();
  await box.startBus();
  for (const [target, options, status] of [
    [`--socket=${box.socket}`, OLD, 128],
    [`--bus-name=${NAME}`, {}, 255],
  ]) {
    const launcher = await box.launcher([target]);
    const client = box.startClient(["--verbose", "-c", "echo ready; cat"], { ...options, target, input: "open" });
    await client.printed("ready");
    // The command can print before the launcher has answered, and without an answer the start has failed.
    await until(() => client.stderr.includes("The command is process"));

    launcher.kill("SIGKILL");
    await client.exited;
    client.stdin.end();

    expect(await client.result).toMatchObject({ status, stderr: expect.stringContaining("the launcher is gone") });
  }
});

testNeeding(dbus)("of several names the first with an owner is used", async () => {
  await using box = launcherBox();
  await box.startBus();
  for (const name of ["b", "c"]) await box.launcher([`--bus-name=com.example.${name}`], { env: { WHO: name } });
  const asked = (words, env) => box.vessel(["launch", ...words, "printenv", "WHO"], { env });

  const several = await asked([
    "--host",
    "--bus-name=com.example.a",
    "--bus-name=com.example.c",
    "--bus-name=com.example.b",
  ]);
  const preferred = await asked(["--alongside-steam"], { SRT_LAUNCHER_SERVICE_ALONGSIDE_STEAM: "com.example.b" });
  const none = await asked(["--inside-app=1"]);

  expect([several.stdout, preferred.stdout]).toEqual(["c\n", "b\n"]);
  expect(none).toMatchObject({ status: 125, stderr: expect.stringContaining('named "com.steampowered.App1"') });
});

testNeeding(dbus)("without an address the session bus is found in XDG_RUNTIME_DIR", async () => {
  await using box = launcherBox();
  await box.startBus();
  box.symlink("session", "run/bus");
  const env = { DBUS_SESSION_BUS_ADDRESS: undefined };

  const launcher = await box.launcher(["--session"], { env });

  expect(
    (await box.launch(["true"], { env, target: `--bus-name=${variablesIn(launcher.stdout).bus_name}` })).status,
  ).toBe(0);
});
