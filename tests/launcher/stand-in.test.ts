// Our client against servers written with GLib.
import { expect } from "bun:test";
import { until } from "../support/child.ts";
import { testNeeding } from "../support/needs.ts";
import { dbus, glib, launcherBox, NAME, PYTHON, readyPid, stateOf, waiting } from "./support.ts";

const HOST = "org.freedesktop.Flatpak";
const PORTAL = "org.freedesktop.portal.Flatpak";
const AT_PORTAL = { target: `--bus-name=${PORTAL}` };

async function standIn(box, words, env) {
  const server = await box.startServer([PYTHON, box.path("peers/stand_in.py"), ...words], { env });
  /** Waits for `count` requests. */
  server.requests = async (count) => {
    await until(
      () => server.stdout.split("\n").length > count + 1,
      () => server.stdout + server.stderr,
    );
    return server.stdout
      .trim()
      .split("\n")
      .slice(1)
      .map((line) => JSON.parse(line));
  };
  return server;
}

for (const transport of ["socket", "bus-name"]) {
  testNeeding(glib, dbus)(`by --${transport}, Launch and Terminate are sent as Valve's launcher expects`, async () => {
    await using box = launcherBox();
    await box.startBus();
    const place = transport === "socket" ? box.socket : NAME;
    const server = await standIn(box, [place]);
    const client = `vessel launch --${transport}=${place}`;

    const run = await box.sh(`${client} --clear-env --env=A=é --unset-env=B --terminate --forward-fd=5 \
      -c 'echo $A >&5; exit 3' 5>&1; echo $?; ${client} --terminate`);

    expect(run).toMatchObject({ status: 0, stdout: "é\n3\n", stderr: "" });
    const options = { "unset-env": ["B"], "terminate-after": true };
    const argv = ["sh", "-c", "echo $A >&5; exit 3"];
    expect(await server.requests(2)).toEqual([
      { member: "Launch", cwd: box.cwd, argv, fds: [0, 1, 2, 5], env: { A: "é" }, flags: 1, options },
      { member: "Terminate", arguments: [] },
    ]);
  });
}

testNeeding(glib)("a variable that is not UTF-8 reaches the command of a server that is not ours", async () => {
  await using box = launcherBox();
  await standIn(box, [box.socket]);
  box.write("game/a=b", "#!/bin/sh\nprintenv ODD", 0o755);

  const run = await box.sh(`vessel launch --socket=${box.socket} --env=ODD=$'\\xff' ./a=b`);

  expect([...run.bytes]).toEqual([0xff, 0x0a]);
});

testNeeding(glib)("INT, CONT and a stop go to the group, and other signals to the process", async () => {
  await using box = launcherBox();
  const server = await standIn(box, [box.socket]);
  const client = box.startClient(["--", ...waiting("trap '' HUP INT QUIT")]);
  await readyPid(client);

  for (const [index, name] of ["HUP", "INT", "QUIT", "TSTP", "CONT", "TERM"].entries()) {
    client.kill(`SIG${name}`);
    await server.requests(index + 2);
    if (name === "TSTP") await until(() => stateOf(client.pid) === "T");
  }

  const sent = (await server.requests(7)).slice(1).map((request) => request.arguments.join(" "));
  expect(sent).toEqual(["1 false", "2 true", "3 false", "19 true", "18 true", "15 false"]);
  expect((await client.result).status).toBe(143);
});

testNeeding(glib)("until the pid is known, signals stop or kill the client itself", async () => {
  await using box = launcherBox();
  const server = await standIn(box, [box.socket], { MUTE: "1" });
  const client = box.startClient(["true"]);
  await server.requests(1);

  client.kill("SIGTTOU");
  await until(() => stateOf(client.pid) === "T");
  for (const signal of ["SIGCONT", "SIGWINCH", "SIGTERM"]) client.kill(signal);
  await client.exited;
  server.kill();

  expect((await client.result).signal).toBe("SIGTERM");
});

testNeeding(glib)("a status that means nothing gives 255", async () => {
  await using box = launcherBox();
  await standIn(box, [box.socket], { STATUS: String(0x137f) });

  expect(await box.launch(["true"])).toMatchObject({ status: 255, stderr: expect.stringContaining("0x137f") });
});

testNeeding(glib, dbus)("--host uses HostCommand, and env(1) to unset", async () => {
  await using box = launcherBox();
  await box.startBus();
  const server = await standIn(box, [HOST], { GONE: "1" });
  const argv = waiting("echo ${GONE-gone}");
  const client = box.startClient(["--unset-env=GONE", "--", ...argv], {
    target: "--host",
    as: "steam-runtime-launch-client",
  });
  await readyPid(client);

  client.kill();

  expect(await client.result).toMatchObject({ status: 143, stdout: expect.stringMatching(/^gone\n/) });
  expect(await server.requests(2)).toMatchObject([
    { member: "HostCommand", cwd: box.cwd, argv: ["/usr/bin/env", "-u", "GONE", ...argv], options: null },
    { member: "HostCommandSignal", arguments: [15, false] },
  ]);
  expect((await box.launch(["--terminate", "true"], { target: "--host" })).status).toBe(125);
});

testNeeding(glib, dbus)("a current portal gets the flags and the directories' descriptors", async () => {
  await using box = launcherBox();
  await box.startBus();
  const server = await standIn(box, [PORTAL, "6", "1"]);

  const first = await box.launch(
    ["--share-pids", "--app-path=", "--usr-path=/usr", "--unset-env=A", "false"],
    AT_PORTAL,
  );
  const second = await box.launch([`--app-path=${box.home}`, "--usr-path=.", "--clear-env", "true"], AT_PORTAL);

  expect([first.status, second.status]).toEqual([1, 0]);
  expect(await server.requests(2)).toMatchObject([
    { member: "Spawn", argv: ["false"], flags: 128 | 256, options: { "unset-env": ["A"], "usr-fd": "/usr" } },
    { member: "Spawn", fds: [0, 1, 2], flags: 1, options: { "app-fd": box.home, "usr-fd": box.cwd } },
  ]);
});

testNeeding(glib, dbus)("what a portal cannot do exits 1 and says why", async () => {
  const cases = [
    [["4"], "--share-pids", "needs version 5"],
    [["5", "0"], "--share-pids", "cannot share process ids"],
    [["5", "1"], "--usr-path=/usr", "needs version 6"],
    [[], "--app-path=", "needs version 6"],
  ];
  for (const [properties, option, cause] of cases) {
    await using box = launcherBox();
    await box.startBus();
    await standIn(box, [PORTAL, ...properties]);

    expect(await box.launch([option, "true"], AT_PORTAL)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(cause),
    });
  }
});

testNeeding(glib, dbus)(
  "an old portal is listed before it runs, started on demand, and unsets through env(1)",
  async () => {
    await using box = launcherBox();
    const exec = `/usr/bin/env GONE=1 ${PYTHON} ${box.path("peers/stand_in.py")} ${PORTAL} 4`;
    box.write(`services/${PORTAL}.service`, `[D-BUS Service]\nName=${PORTAL}\nExec=${exec}\n`);
    const bus = await box.startBus();

    const listed = await box.vessel(["launch", "--list"]);
    const run = await box.launch(["--unset-env=GONE", "-c", "echo ${GONE-gone}"], AT_PORTAL);

    expect([listed.stdout, run.stdout]).toEqual([`--bus-name=${PORTAL}\n`, "gone\n"]);
    await bus.printed('"argv": ["/usr/bin/env", "-u", "GONE", "sh"');
  },
);
