// Our server, seen by clients that we did not write.
import { expect } from "bun:test";
import { until } from "../support/child.ts";
import { root, testNeeding } from "../support/needs.ts";
import { dbus, glib, INTERFACE, launcherBox, NAME, PATH, stateOf, variablesIn } from "./support.ts";

const GDBUS_CALL = ["gdbus", "call", "--session", `--dest=${NAME}`, `--object-path=${PATH}`, "--method"];

testNeeding(dbus)("gdbus finds the object from the root, with exactly Valve's members", async () => {
  await using box = launcherBox();
  await box.startBus();
  await box.launcher([`--bus-name=${NAME}`]);

  const run = await box.run(["gdbus", "introspect", "--session", `--dest=${NAME}`, "--object-path=/", "--recurse"]);

  const text = run.stdout.replace(/\s+/g, " ");
  expect(text).toContain(`node ${PATH} { interface org.freedesktop.DBus.Properties {`);
  expect(text).toContain(
    `interface ${INTERFACE} { methods: ` +
      "Launch(in ay cwd_path, in aay argv, in a{uh} fds, in a{ss} envs, in u flags, in a{sv} options, out u pid); " +
      "SendSignal(in u pid, in u signal, in b to_process_group); Terminate(); " +
      "signals: ProcessExited(u pid, u wait_status); " +
      "properties: readonly u Version = 0; readonly u SupportedLaunchFlags = 1; };",
  );
});

testNeeding(dbus)("gdbus launches a command and stops the launcher", async () => {
  await using box = launcherBox();
  await box.startBus();
  const launcher = await box.launcher([`--bus-name=${NAME}`]);

  const launched = await box.run([...GDBUS_CALL, `${INTERFACE}.Launch`, "b''", "[b'true']", "{}", "{}", "0", "{}"]);
  const stopped = await box.run([...GDBUS_CALL, `${INTERFACE}.Terminate`]);

  expect(launched.stdout).toMatch(/^\(uint32 \d+,\)\n$/);
  expect(stopped.stdout).toBe("()\n");
  expect(await launcher.result).toMatchObject({ status: 0, stdout: `bus_name=${NAME}\n`, stderr: "" });
});

testNeeding(dbus)("dbus-send reaches each kind of socket at the address that was printed", async () => {
  await using box = launcherBox();
  const places = [
    `--socket=${box.path("run/a b,é")}`,
    `--socket=@${box.root};x`,
    `--socket-directory=${box.runtimeDirectory}`,
  ];
  for (const place of places) {
    const { dbus_address: address } = variablesIn((await box.launcher([place])).stdout);
    const get = ["org.freedesktop.DBus.Properties.Get", `string:${INTERFACE}`, "string:SupportedLaunchFlags"];

    const run = await box.run(["dbus-send", `--peer=${address}`, "--print-reply=literal", PATH, ...get]);

    expect(run.stdout.trim()).toMatch(/^variant\s+uint32 1$/);
  }
});

testNeeding(glib)("each kind of bad request has its error", async () => {
  await using box = launcherBox();
  box.write("game/data", "");
  await box.launcher();

  const errors = await box.python(
    "glib_client",
    `
    client = Client()
    properties = "org.freedesktop.DBus.Properties"
    result({name: error_of(action) for name, action in {
        "empty": lambda: client.launch([]),
        "flag": lambda: client.launch(["true"], flags=2),
        "handle": lambda: client.launch(["true"], fds={3: 0}),
        "number": lambda: client.launch(["true"], fds={2**32 - 1: 0}, sent=[1]),
        "nul": lambda: client.launch(["tr\\0ue"]),
        "variable": lambda: client.launch(["true"], env={"A=B": "c"}),
        "optionType": lambda: client.launch(["true"], options={"unset-env": Variant("s", "A")}),
        "unknownOption": lambda: client.launch(["true"], options={"new": Variant("a(xd)", [(1, 2.5)])}),
        "missing": lambda: client.launch(["no-such-command"]),
        "denied": lambda: client.launch(["./data"]),
        "directory": lambda: client.launch(["true"], cwd="/no/such/directory"),
        "huge": lambda: client.launch(["true"], env={"LONG": "x" * 200000}),
        "pid": lambda: client.send_signal(os.getpid(), 0),
        "signature": lambda: client.call("SendSignal", Variant("(s)", ("x",))),
        "method": lambda: client.call("constructor"),
        "interface": lambda: client.call("Launch", interface="com.example.Other"),
        "object": lambda: client.call("Terminate", path="/"),
        "property": lambda: client.call("Get", Variant("(ss)", (INTERFACE, "Other")), interface=properties),
        "set": lambda: client.call("Set", Variant("(ssv)", (INTERFACE, "Version", Variant("u", 1))), interface=properties),
    }.items()})`,
  );

  expect(errors).toEqual({
    ...Object.fromEntries(
      ["empty", "flag", "handle", "number", "nul", "variable", "optionType", "signature"].map((key) => [
        key,
        "InvalidArgs",
      ]),
    ),
    unknownOption: null,
    missing: "FileNotFound",
    denied: "AccessDenied",
    directory: "Failed",
    huge: "Failed",
    pid: "UnixProcessIdUnknown",
    method: "UnknownMethod",
    interface: "UnknownInterface",
    object: "UnknownObject",
    property: "UnknownProperty",
    set: "PropertyReadOnly",
  });
});

testNeeding(glib)("ProcessExited carries the raw wait status", async () => {
  await using box = launcherBox();
  await box.launcher();

  const statuses = await box.python(
    "glib_client",
    `
    client = Client()
    result([client.wait(client.launch(["sh", "-c", script])) for script in ["exit 0", "exit 7", "kill -KILL $$"]])`,
  );

  expect(statuses).toEqual([0, 7 << 8, 9]);
});

testNeeding(glib)("descriptors arrive in any permutation, and no others", async () => {
  await using box = launcherBox();
  await box.startServer([
    "bash",
    "-c",
    `exec vessel launcher --socket=${box.socket} 3</dev/zero 50</dev/zero 2>errors`,
  ]);

  const [expected, found] = await box.python(
    "glib_client",
    `
    client = Client()
    names = [os.path.abspath(f"file{index}") for index in range(30)]
    sent = [os.open(name, os.O_CREAT) for name in names]
    fds = {number: (40 - number) % 30 for number in range(4, 41)}
    pid = client.launch(["sleep", "1000"], sent=sent, fds=fds)
    while not open(f"/proc/{pid}/stat").read().split(") ")[1].startswith("S"): pass
    standard = {0: "/dev/null", 1: os.path.abspath("errors"), 2: os.path.abspath("errors")}
    found = {fd: os.readlink(f"/proc/{pid}/fd/{fd}") for fd in os.listdir(f"/proc/{pid}/fd")}
    result([{**standard, **{number: names[index] for number, index in fds.items()}}, found])`,
  );

  expect(found).toEqual(expected);
});

testNeeding(glib)("a command leads its own session, with default signals and 1024 files", async () => {
  await using box = launcherBox();
  await box.startServer(["bash", "-c", `trap '' USR1 INT; exec vessel launcher --socket=${box.socket}`]);

  const [ids, signals, limit] = await box.python(
    "glib_client",
    `
    client = Client()
    result([
        client.output(["cut", "-d ", "-f1,5,6", "/proc/self/stat"]).split(),
        client.output(["grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status"]).split()[1::2],
        client.output(["sh", "-c", "ulimit -Sn"]),
    ])`,
  );

  expect(ids).toEqual([ids[0], ids[0], ids[0]]);
  expect(signals.map(Number)).toEqual([0, 0]);
  expect(limit).toBe("1024\n");
});

testNeeding(glib)("variables are set, then unset, and PWD is always the directory", async () => {
  await using box = launcherBox();
  const link = box.symlink("game", "link");
  box.mkdir("game/saves");
  await box.launcher(undefined, { env: { PWD: link, KEPT: "1", GONE: "1", MAINPID: "5" } });

  const [changed, cleared, relative] = await box.python(
    "glib_client",
    `
    client = Client()
    unset = {"unset-env": Variant("as", ["GONE", "BOTH", "PWD"])}
    result([
        client.output(["env"], env={"NEW": "é", "BOTH": "1", "PWD": "/x", "PATH": "/nowhere"}, options=unset),
        client.output(["env"], flags=1, cwd="/usr/../usr"),
        client.output(["pwd", "-P"], cwd="saves"),
    ])`,
  );

  expect(variablesIn(changed)).toEqual({ ...box.env, PWD: link, KEPT: "1", NEW: "é", PATH: "/nowhere" });
  expect(cleared).toBe("PWD=/usr/../usr\n");
  expect(relative).toBe(`${box.cwd}/saves\n`);
});

for (const [transport, name] of [
  ["a socket", "None"],
  ["the bus", `"${NAME}"`],
]) {
  testNeeding(glib, dbus)(
    `on ${transport} only the client that launched a command can signal it or hears of it`,
    async () => {
      await using box = launcherBox();
      await box.startBus();
      await box.launcher(name === "None" ? undefined : [`--bus-name=${NAME}`]);

      const seen = await box.python(
        "glib_client",
        `
      owner, other = Client(${name}), Client(${name})
      pid = owner.launch(["sleep", "1000"])
      refusal = error_of(lambda: other.send_signal(pid, signal.SIGKILL))
      owner.send_signal(pid, 9999)
      owner.send_signal(pid, signal.SIGUSR1)
      status = owner.wait(pid)
      other.catch_up()
      result([refusal, status, other.exits, error_of(lambda: owner.send_signal(pid, 0))])`,
      );

      expect(seen).toEqual(["UnixProcessIdUnknown", 10, {}, "UnixProcessIdUnknown"]);
    },
  );
}

testNeeding(glib)("a signal goes to the process alone, or to its group", async () => {
  await using box = launcherBox();
  await box.launcher();

  const heard = await box.python(
    "glib_client",
    `
    client = Client()
    inner = 'trap "echo inner USR1" USR1; trap "echo inner USR2; exit" USR2; echo ready; while :; do sleep 0.05; done'
    pid, output = client.start(["sh", "-c", 'sh -c "$0" & wait', inner])
    output.readline()
    client.send_signal(pid, signal.SIGUSR2, to_group=True)
    result([client.wait(pid), output.read()])`,
  );

  expect(heard).toEqual([12, "inner USR2\n"]);
});

testNeeding(glib, dbus)(
  "a client that leaves the bus has its commands interrupted; one that leaves a socket has not",
  async () => {
    await using box = launcherBox();
    await box.startBus();
    await box.launcher();
    await box.launcher([`--bus-name=${NAME}`]);

    const [onSocket, onBus] = await box.python(
      "glib_client",
      `
    result([client.launch(["sleep", "1000"]) for client in [Client(), Client("${NAME}")]])`,
    );

    await until(() => stateOf(onBus) === undefined);
    expect((await box.launch(["true"])).status).toBe(0);
    expect(stateOf(onSocket)).toBe("S");
  },
);

testNeeding(root)("not even root may use another user's launcher", async () => {
  await using box = launcherBox();
  await box.launcher();

  const run = await box.launch(["touch", "ran"], { root: true });

  expect(run.status).toBe(125);
  expect(run.stderr).toContain("as the same user");
  expect(box.exists("game/ran")).toBe(false);
});
