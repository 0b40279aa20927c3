// Whatever one client does, the others carry on.
import { expect } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { until } from "../support/child.ts";
import { program, testNeeding } from "../support/needs.ts";
import { childrenOf, dbus, glib, launcherBox, NAME } from "./support.ts";

const descriptorCount = (pid) => readdirSync(`/proc/${pid}/fd`).length;
const statusNumber = (path, name) => Number(new RegExp(`^${name}:\\s*(\\d+)`, "m").exec(readFileSync(path, "utf8"))[1]);

/** Gives the script's result, once the launcher has proved to be as it was before. */
async function survives(script) {
  await using box = launcherBox();
  const launcher = await box.launcher();
  const idle = descriptorCount(launcher.pid);

  const result = await box.python("raw_client", script, { env: { LAUNCHER_PID: launcher.pid } });

  expect(await box.launch(["echo", "alive"])).toMatchObject({ status: 0, stdout: "alive\n" });
  // The helper's image is opened at the first launch, and kept.
  await until(() => descriptorCount(launcher.pid) === idle + 1 && childrenOf(launcher.pid).length === 0, "no leak");
  expect(launcher.stderr).toBe("");
  return result;
}

testNeeding(glib)("a big-endian call that comes byte by byte is served", async () => {
  const status = await survives(`
    raw = Raw()
    for byte in message("Launch", launch_arguments(["sh", "-c", "exit $N"], env={"N": "3"}), big_endian=True):
        raw.send(bytes([byte]))
    (pid,) = raw.receive().get_body().unpack()
    result(dict([raw.receive().get_body().unpack()])[pid])`);

  expect(status).toBe(3 << 8);
});

testNeeding(glib)("a malformed or oversized message ends that connection alone", async () => {
  const answers = await survives(`
    bystander = Client()
    good = message("Launch", launch_arguments(["true"], env={"NAME": "value"}))
    def answer(data):
        raw = Raw()
        raw.send(data, [0])
        return len(raw.rest())
    answers = [answer(data) for data in [
        b"x" + good[1:],
        good[:3] + b"\\2" + good[4:],
        good[:4] + struct.pack("<I", 2**32 - 1) + good[8:],
        good[:12] + struct.pack("<I", 2**27) + good[16:],
        good[:8] + bytes(4) + good[12:],
        good.replace(b"value", b"val\\xffe"),
        good.replace(b"a{ss}", b"a{ss)"),
    ]]
    result(answers + [bystander.wait(bystander.launch(["true"]))])`);

  expect(answers).toEqual(Array(8).fill(0));
});

testNeeding(glib)("calls that are cut short or damaged, from clients that then die, leave nothing behind", async () => {
  const count = await survives(`
    good = message("Launch", launch_arguments(["/nowhere/command"], env={"A": "b"}, options={"x": Variant("ai", [1])}))
    random.seed(1)
    def damaged():
        data = bytearray(good)
        for _ in range(3):
            data[random.randrange(len(data))] = random.randrange(256)
        return data
    cases = [good[:size] for size in range(1, len(good) + 1)] + [damaged() for _ in range(500)]
    for data in cases:
        raw = Raw()
        raw.send(data, [0, 0])
        raw.close()
    result(len(cases))`);

  expect(count).toBeGreaterThan(600);
});

testNeeding(glib)("a request beyond the kernel's limits is an error, and one just within them runs", async () => {
  const errors = await survives(`
    client = Client()
    huge = "\\1" * 15_000_000
    result([error_of(action) for action in [
        lambda: client.launch([huge]),
        lambda: client.launch(["true"], cwd=huge),
        lambda: client.launch(["true", b"\\xff" * len(huge)]),
        lambda: client.launch(["true"] + [huge[:100_000]] * 100),
        lambda: client.launch(["true"], options={"unset-env": Variant("as", [huge + "="])}),
        lambda: client.call("GetAll", Variant("(s)", (huge,)), interface="org.freedesktop.DBus.Properties"),
        lambda: client.wait(client.launch(["true", b"\\xff" * (128 * 1024 - 1)])),
    ]])`);

  expect(errors).toEqual([...Array(5).fill("Failed"), "UnknownInterface", null]);
});

testNeeding(glib, dbus)("on the bus an oversized call gets an error, and the launcher stays", async () => {
  await using box = launcherBox();
  await box.startBus();
  const { pid } = await box.launcher([`--bus-name=${NAME}`]);
  const idle = descriptorCount(pid);

  const seen = await box.python(
    "glib_client",
    `
    client = Client("${NAME}")
    many = Variant.new_from_bytes(GLib.VariantType("au"), GLib.Bytes(bytes(4 << 20)), True)
    requests = [{"env": {"LONG": "x" * (17 << 20)}}, {"options": {"many": many}}]
    errors = [error_of(lambda: client.launch(["true"], sent=[0], **request)) for request in requests]
    result(errors + [client.output(["echo", "alive"])])`,
  );

  expect(seen).toEqual(["InvalidArgs", "InvalidArgs", "alive\n"]);
  await until(() => descriptorCount(pid) === idle + 1, "no leak");
});

testNeeding(glib)("only EXTERNAL with the true uid authenticates, and nobody waits for those who dawdle", async () => {
  const answers = await survives(`
    dawdlers = [Raw(authenticate=False) for _ in range(100)]
    dawdlers[0].send(AUTH[:9])
    raw = Raw(authenticate=False)
    stranger = b"AUTH EXTERNAL " + str(os.geteuid() + 1).encode().hex().encode()
    lines = [b"\\0AUTH", b"AUTH ANONYMOUS", stranger, b"NEGOTIATE_UNIX_FD", b"AUTH EXTERNAL", b"DATA"]
    answers = [raw.ask(line + b"\\r\\n").split()[0] for line in lines]
    for data in [b"\\0BEGIN\\r\\n" + message("Terminate"), b"GET / HTTP/1.1\\r\\n", b"\\0" + b"A" * 100000]:
        raw = Raw(authenticate=False)
        raw.send(data)
        answers.append(len(raw.rest()))
    result(answers)`);

  expect(answers).toEqual(["REJECTED", "REJECTED", "REJECTED", "ERROR", "DATA", "OK", 0, 0, 0]);
});

testNeeding(glib)("a client that does not read is no longer read from, and loses nothing", async () => {
  const [sent, status] = await survives(`
    raw, bystander = Raw(), Client()
    call = message("Introspect", interface="org.freedesktop.DBus.Introspectable")
    raw.socket.settimeout(0.5)
    sent = 0
    try:
        while sent < 100000:
            raw.socket.send(call)
            sent += 1
    except TimeoutError:
        raw.socket.settimeout(None)
    status = bystander.wait(bystander.launch(["true"]))
    for _ in range(sent):
        assert raw.receive().get_reply_serial() == 1
    result([sent, status])`);

  expect(sent).toBeLessThan(10_000);
  expect(status).toBe(0);
});

testNeeding(glib, program("prlimit"))("a launcher that runs out of descriptors recovers", async () => {
  await using box = launcherBox();
  await box.startServer(["prlimit", "--nofile=40", "vessel", "launcher", `--socket=${box.socket}`]);

  const seen = await box.python(
    "raw_client",
    `
    client = Client()
    crowd = [Raw(authenticate=False) for _ in range(60)]
    while not (error := error_of(lambda: client.wait(client.launch(["true"])))): pass
    last = crowd.pop()
    for raw in crowd: raw.close()
    result([error, last.ask(AUTH)[:2], client.wait(client.launch(["true"]))])`,
  );

  expect(seen).toEqual(["Failed", "OK", 0]);
});

testNeeding(glib)("200 commands at once each get their own status", async () => {
  const statuses = await survives(`
    reader, writer = os.pipe()
    clients = [Client() for _ in range(200)]
    pids = [client.launch(["sh", "-c", f"read _; exit {n}"], sent=[reader], fds={0: 0}) for n, client in enumerate(clients)]
    os.close(writer)
    result([client.wait(pid) >> 8 for client, pid in zip(clients, pids)])`);

  expect(statuses).toEqual([...Array(200).keys()]);
});

testNeeding(glib)("after 5,000 launches its descriptors and memory are flat, and it has no zombie", async () => {
  const [early, late] = await survives(`
    def resident_kilobytes():
        status = open(f"/proc/{os.environ['LAUNCHER_PID']}/status").read()
        return int(status.split("RssAnon:")[1].split()[0])
    samples = []
    for _ in range(100):
        client = Client()
        for pid in [client.launch(["/bin/true"], sent=[0], fds={0: 0}) for _ in range(50)]:
            assert client.wait(pid) == 0
        client.connection.close_sync()
        samples.append(resident_kilobytes())
    result([max(samples[:50]), max(samples[50:])])`);

  expect(late - early).toBeLessThan(8 * 1024);
});

testNeeding(glib)("an idle launcher sleeps, with a client connected and a command running", async () => {
  await using box = launcherBox();
  const { pid } = await box.launcher();
  await box.startClient(["-c", "echo ready; exec sleep 1000"]).printed("ready");
  const threads = () => readdirSync(`/proc/${pid}/task`).map((id) => `/proc/${pid}/task/${id}/status`);
  const wakeUps = () =>
    threads()
      .map((path) => statusNumber(path, "voluntary_ctxt_switches"))
      .join();

  const hasSlept = await until(async () => {
    const before = wakeUps();
    await Bun.sleep(1500);
    return wakeUps() === before;
  }, "a spell without a wake-up");

  expect(hasSlept).toBe(true);
});
