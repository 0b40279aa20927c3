import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { closeSync, existsSync, openSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import process from "node:process";
import { ending, newMark, readUntil, scratchDirectory, sleepers, until, vessel } from "./support.js";

const { adverb, connectToLauncher, wrap } = vessel;
const executable = process.env.EXECUTABLE;
const CAPTURE = { stdout: "capture" };
const SLEEP = ["sleep", "600"];

/** Gives the launcher's process once it listens. */
async function serve(words, environment = process.env) {
  const server = adverb([executable, "launcher", ...words], { executable, environment, stdout: "pipe" });
  await new Response(server.stdout).text();
  return { server };
}

async function withLauncher(use) {
  const directory = scratchDirectory();
  const socket = `${directory}/socket`;
  const { server } = await serve([`--socket=${socket}`], { ...process.env, KEPT: "theirs", GONE: "theirs" });
  try {
    await use(await connectToLauncher({ socket }), { directory, socket });
  } finally {
    server.kill();
    await server;
  }
}

Deno.test("a command runs in the launcher's container, and terminate() ends both", async () => {
  const socket = `${scratchDirectory()}/socket`;
  const container = wrap([`--socket=${socket}`], { launcher: true, stdout: "pipe" });
  await new Response(container.stdout).text();
  const launcher = await connectToLauncher({ socket });
  const waiting = launcher.launch(SLEEP);
  const mounts = readlinkSync(`/proc/${await waiting.commandPid}/ns/mnt`);

  await launcher.terminate();

  assert.notEqual(mounts, readlinkSync("/proc/self/ns/mnt"));
  assert.deepEqual([await waiting, (await container).code], [ending(143, { signal: "SIGTERM" }), 0]);
  assert.equal(existsSync(socket), false);
});

Deno.test("a launched command gets its variables, directory, input and descriptors", () =>
  withLauncher(async (launcher, { directory }) => {
    writeFileSync(`${directory}/save`, "level 3\n");
    const fd = openSync(`${directory}/save`, "r");
    const script = `echo "$KEPT $NEW $GONE."; pwd; cat - /dev/fd/${fd}; echo oops >&2; exit 143`;
    const options = { env: ["NEW=ours"], unsetEnv: "GONE", directory: "/usr", forwardFd: [fd], input: "typed\n" };

    const result = await launcher.launch(["sh", "-c", script], { ...options, ...CAPTURE, stderr: "capture" });

    closeSync(fd);
    const stdout = "theirs ours .\n/usr\ntyped\nlevel 3\n";
    assert.deepEqual(result, ending(143, { stdout, stderr: "oops\n" }));
  }));

Deno.test("a launched command has its own pid and piped streams, while our event loop runs", () =>
  withLauncher(async (launcher) => {
    const listeners = () => ["SIGINT", "SIGTERM", "SIGCHLD"].map((name) => process.listenerCount(name));
    const before = listeners();
    const command = launcher.launch(["sh", "-c", 'read word; echo "$word $$"'], { stdin: "pipe", stdout: "pipe" });
    const pid = await command.commandPid;

    await new Promise((resolve) => setTimeout(resolve));
    await command.stdin.getWriter().write(Buffer.from("pid\n"));

    assert.equal(await new Response(command.stdout).text(), `pid ${pid}\n`);
    assert.deepEqual([(await command).code, listeners()], [0, before]);
  }));

Deno.test("any signal reaches a launched command, even before it has started", () =>
  withLauncher(async (launcher) => {
    const controller = new AbortController();
    const commands = [{}, {}, {}, { signal: controller.signal }].map((options) => launcher.launch(SLEEP, options));

    for (const [index, signal] of ["SIGKILL", "SIGPIPE", 40].entries()) commands[index].kill(signal);
    controller.abort();

    assert.deepEqual(await Promise.all(commands), [
      ending(137, { signal: "SIGKILL" }),
      ending(141, { signal: "SIGPIPE" }),
      ending(168),
      ending(143, { signal: "SIGTERM", aborted: true }),
    ]);
    commands[0].kill();
    assert.throws(() => commands[0].kill("SIGNONE"), { code: "USAGE" });
  }));

Deno.test("close() ends our commands' groups, and leaves the launcher to others", () =>
  withLauncher(async (launcher, { socket }) => {
    const command = launcher.launch(["sh", "-c", "sleep 600 & echo ready; wait"], { stdout: "pipe" });
    await readUntil(command.stdout, "ready");

    await launcher.close();

    assert.equal((await command).signal, "SIGTERM");
    assert.equal((await command.stdout.getReader().read()).done, true);
    assert.throws(() => launcher.launch(["true"]), { code: "LAUNCHER_CLOSED" });
    const other = await connectToLauncher({ socket, executable });
    assert.equal((await other.launch(["true"])).code, 0);
  }));

Deno.test("each failure of a launcher's client has its code", () =>
  withLauncher(async (launcher, { directory }) => {
    const missing = launcher.launch(["no-such-command"]);
    await assert.rejects(missing.commandPid, { code: "LAUNCH_FAILED", message: /no such command/ });
    await assert.rejects(async () => await missing, { name: "VesselError", code: "LAUNCH_FAILED" });
    await assert.rejects(connectToLauncher({ socket: `${directory}/other` }), { code: "LAUNCHER_UNREACHABLE" });
    await assert.rejects(connectToLauncher({}), { code: "USAGE" });
    for (const [command, options] of [[[]], [["true"], { socket: "/other" }], [["true"], { environment: {} }]])
      assert.throws(() => launcher.launch(command, options), { code: "USAGE" });

    const orphan = launcher.launch(["cat"], { stdin: "pipe" });
    const parent = /PPid:\s*(\d+)/.exec(readFileSync(`/proc/${await orphan.commandPid}/status`, "utf8"))[1];
    process.kill(Number(parent), "SIGKILL");
    await assert.rejects(async () => await orphan, { code: "LAUNCHER_GONE" });
    await orphan.stdin.abort().catch(() => {});
  }));

Deno.test("by bus name, commands stay with the launcher that was found", async () => {
  const address = `unix:path=${scratchDirectory()}/bus`;
  const daemon = ["dbus-daemon", "--session", "--nofork", "--print-address", `--address=${address}`];
  const bus = adverb(daemon, { executable, stdout: "pipe", stderr: "null" });
  const environment = { ...process.env, DBUS_SESSION_BUS_ADDRESS: address };
  const words = ["--bus-name=com.example.Game", "--replace", "--no-stop-on-name-loss"];
  const servers = [];
  try {
    await readUntil(bus.stdout, "\n");
    servers.push((await serve(words, { ...environment, WHO: "first" })).server);
    const launcher = await connectToLauncher({ busName: ["com.example.Absent", "com.example.Game"], environment });
    servers.push((await serve(words, { ...environment, WHO: "second" })).server);

    assert.equal((await launcher.launch(["printenv", "WHO"], CAPTURE)).stdout, "first\n");
    const stranger = connectToLauncher({ busName: "org.freedesktop.DBus", environment });
    await assert.rejects(stranger, { code: "LAUNCHER_UNREACHABLE" });
  } finally {
    bus.kill();
    await Promise.all([bus, bus.stdout.cancel(), ...servers]);
  }
});

Deno.test("a launched command has time limits, output and variables as any other", () =>
  withLauncher(async (launcher, { directory }) => {
    const script = 'echo "$NEW ${GONE-gone} $PWD"';
    const env = { NEW: "ours", GONE: undefined };

    assert.equal(
      await launcher.launch(["sh", "-c", script], { env, cwd: directory }).text(),
      `ours gone ${directory}\n`,
    );
    assert.deepEqual(await launcher.launch(SLEEP, { timeout: 1 }), ending(143, { signal: "SIGTERM", timedOut: true }));
  }));

Deno.test("SIGKILL and disposal leave nothing of a launched command's group", () =>
  withLauncher(async (launcher) => {
    for (const end of [(command) => command.kill("SIGKILL"), () => launcher[Symbol.asyncDispose]()]) {
      const mark = newMark();
      const command = launcher.launch(["sh", "-c", `trap '' TERM; sleep ${mark} & wait`], { gracePeriod: 10 });
      await until(() => sleepers(mark).length === 1);
      await end(command);

      assert.equal((await command).signal, "SIGKILL");
      await until(() => sleepers(mark).length === 0);
    }
    assert.throws(() => launcher.launch(["true"]), { code: "LAUNCHER_CLOSED" });
  }));
