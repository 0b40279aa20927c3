import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { stateOf } from "../launcher/support.ts";
import { until } from "../support/child.ts";
import { ANY_ROOT, ANYONE, EVERYONE, hostTest, ROOT, SINGLE_ID, stop } from "./host.ts";

const UUID = "0123456789abcdef0123456789abcdef";
const DASHED_UUID = "01234567-89ab-cdef-0123-456789abcdef";
const BOTH = [ANY_ROOT, SINGLE_ID];

function variablesIn(text) {
  return Object.fromEntries(text.match(/.+/g).map((line) => line.split(/=(.*)/, 2)));
}

hostTest(ANYONE, "the command is PID 1, alone, and its status is ours", async (host) => {
  expect(await host.output([], "echo $$ /proc/[0-9]*; pwd; umask")).toBe("1 /proc/1\n/\n0022");
  expect((await host.inside([], "exit 42")).status).toBe(42);
  // To a service manager, 133 would mean a reboot.
  expect((await host.inside([], "exit 133")).status).toBe(1);
});

hostTest(SINGLE_ID, "status lines tell of the start and the end, unless --quiet", async (host) => {
  const said = async (...words) => (await host.spawn(["-D", host.tree, ...words])).stderr;

  expect(await said("true")).toMatch(/Spawning container small on .*\n.*Container small exited successfully/);
  expect(await said("sh", "-c", "exit 3")).toContain("Container small failed with error code 3.");
  expect(await said("-q", "true")).toBe("");
  expect(await said("--quiet", "--no-pager", "true")).toBe("");
});

hostTest(SINGLE_ID, "a command that cannot be run is status 1, with the reason", async (host) => {
  host.write(join(host.tree, "plain"), "");
  host.write(join(host.tree, "script"), "#!/absent\n", 0o755);
  const failure = (command) => host.spawn(["-qD", host.tree, command]);

  expect(await failure("absent")).toMatchObject({ status: 1, stderr: expect.stringContaining("no such command") });
  expect(await failure("/plain")).toMatchObject({ status: 1, stderr: expect.stringContaining("not an executable") });
  expect(await failure("/script")).toMatchObject({ status: 1, stderr: expect.stringContaining("interpreter") });
});

hostTest(SINGLE_ID, "options end at the command", async (host) => {
  const run = await host.spawn(["-PD", host.tree, "sh", "-c", 'echo "$@"', "sh", "--boot", "-x", "--"]);

  expect(run.stdout).toBe("--boot -x --\n");
});

hostTest(BOTH, "without a command, a login shell starts in the home directory", async (host) => {
  const run = await host.spawn(["-PD", host.tree], { input: "echo $0 $PWD" });

  expect(run.stdout).toBe("-sh /root\n");
});

hostTest(BOTH, "the environment is built from nothing, and -E adds to it", async (host) => {
  const flags = ["-E", "A=1=2", "--setenv=PASSED", "-E", "UNSET", "-E", "LANG=fr", `--uuid=${UUID}`];
  const env = { TERM: "vt100", PASSED: "on", SECRET: "kept out" };
  const variables = variablesIn((await host.spawn(["-PD", host.tree, ...flags, "env"], { env })).stdout);

  expect(Object.fromEntries(Object.entries(variables).filter(([name]) => !name.startsWith("container_host")))).toEqual({
    PATH: "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
    container: "systemd-nspawn",
    container_uuid: DASHED_UUID,
    NOTIFY_SOCKET: "/run/host/notify",
    ...{ HOME: "/root", USER: "root", LOGNAME: "root", TERM: "vt100" },
    ...{ A: "1=2", PASSED: "on", UNSET: "", LANG: "fr" },
  });
  expect(fs.readFileSync("/etc/os-release", "utf8")).toContain(variables.container_host_id);
});

hostTest(BOTH, "with --pipe, TERM is dumb if the caller has none", async (host) => {
  const run = await host.run(["env", "-u", "TERM", ...host.command([], "echo $TERM")]);

  expect(run.stdout).toBe("dumb\n");
});

hostTest(BOTH, "--chdir sets the working directory", async (host) => {
  expect(await host.output(["--chdir=/usr/lib"], "pwd")).toBe("/usr/lib");
  expect(await host.refusal(["--chdir=/absent"])).toContain("does not exist in the container");
});

hostTest(BOTH, "-M and --hostname name the machine, and a derived name is cleaned", async (host) => {
  expect(await host.output(["-M", "web.example"], "hostname")).toBe("web.example");
  expect(await host.output(["-M", "web", "--hostname=other"], "hostname")).toBe("other");
  expect(await host.output(["-D", host.makeTree("trees/-My_tree (2)..x-")], "hostname")).toBe("Mytree2.x");
  expect(await host.refusal(["-D", host.makeTree("trees/___")])).toContain("--machine");
});

hostTest(BOTH, "the tree's machine id goes before --uuid", async (host) => {
  const uuid = () => host.output([`--uuid=${DASHED_UUID}`], "cat /run/host/container-uuid");

  host.write(join(host.tree, "etc/machine-id"), "uninitialized\n");
  expect(await uuid()).toBe(DASHED_UUID);
  host.write(join(host.tree, "etc/machine-id"), `${"a".repeat(32)}\n`);
  expect(await uuid()).toStartWith("aaaaaaaa-");
});

hostTest(ANYONE, "/run/host is the container interface, and read-only", async (host) => {
  const script = `cd /run/host; cat container-manager; test -S notify; stat -c '%a %F' inaccessible/reg inaccessible/dir
    touch new 2>/dev/null || cat os-release`;
  const env = { SYSTEMD_NSPAWN_CONTAINER_SERVICE: "mine" };

  expect(await host.output([], `set -e; ${script}`, { env })).toBe(
    `mine\n0 regular empty file\n0 directory\n${fs.readFileSync("/etc/os-release", "utf8").trim()}`,
  );
});

hostTest(
  ANY_ROOT,
  "mounts come in through /run/host/incoming, and sockets go out through unix-export",
  async (host) => {
    const machine = await host.keepRunning([], "touch /run/host/unix-export/offered");
    const incoming = "/run/systemd/nspawn/propagate/small/gift";
    const script = `mkdir ${incoming}; mount -t tmpfs gift ${incoming}; vessel enter small -- cat /proc/mounts
    umount ${incoming}; rmdir ${incoming}`;

    expect((await host.sh(script)).stdout).toContain("gift /run/host/incoming/gift");
    expect(host.list(host.at("/run/systemd/nspawn/unix-export/small"))).toEqual(["offered"]);
    await stop(machine);
  },
);

hostTest(BOTH, "each start has a boot id of its own", async (host) => {
  const bootId = () => host.output([], "cat /proc/sys/kernel/random/boot_id");
  const ids = [await bootId(), await bootId(), fs.readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()];

  expect(new Set(ids).size).toBe(3);
  expect(ids[0]).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
});

hostTest(ANYONE, "-a runs the command as PID 2, under an init that reaps", async (host) => {
  const script = `echo $$; cat /proc/1/comm; orphan=$(sh -c 'true & echo $!')
    while [ -e /proc/$orphan ]; do sleep 0.01; done; tr '\\0' '\\n' </proc/1/environ`;

  expect(await host.output(["-a", `--uuid=${UUID}`], script)).toBe(
    `2\n(sd-stubinit)\ncontainer=systemd-nspawn\ncontainer_uuid=${UUID}`,
  );
  expect((await host.inside(["--as-pid2"], "exit 7")).status).toBe(7);
  expect((await host.inside(["-a"], "kill -KILL $$")).status).toBe(255);
});

hostTest(BOTH, "the stub init powers off and reboots when asked, and ignores SIGTERM", async (host) => {
  const script = `trap 'echo asked; exit' TERM; trap '' HUP; kill -TERM 1
    if [ -e /second ]; then kill -38 1; else touch /second; kill -INT 1; fi; while :; do sleep 1 & wait; done`;

  expect(await host.output(["-ax"], script)).toBe("asked\nasked");
  expect((await host.inside(["-a", "--keep-unit"], script)).status).toBe(133);
});

hostTest(BOTH, "SIGTERM kills the container, or first sends --kill-signal", async (host) => {
  const killed = await stop(await host.keepRunning([], "trap 'echo caught' TERM"));
  expect(killed).toMatchObject({ status: 1, stdout: "running\n", stderr: expect.stringContaining("signal KILL") });

  const asked = await stop(await host.keepRunning(["--kill-signal=SIGUSR1"], "trap 'exit 42' USR1"));
  expect(asked.status).toBe(42);

  const deaf = await host.keepRunning(["--kill-signal=RTMIN+1"], "trap 'echo ignored' 35");
  deaf.kill("SIGINT");
  await deaf.printed("ignored");
  expect((await stop(deaf)).status).toBe(1);
});

hostTest(ANYONE, "readiness is told at once, or with --notify-ready when PID 1 says so", async (host) => {
  const env = { NOTIFY_SOCKET: host.path("manager") };
  const manager = host.start(["probe", "listen", env.NOTIFY_SOCKET]);
  await until(() => host.exists("manager"));

  await host.output([], "true", { env });
  await manager.printed("STATUS=Terminating...");
  expect(manager.stdout).toMatch(/^STATUS=Container running.\nX_NSPAWN_LEADER_PID=\d+\nREADY=1\nSTOPPING=1\n/);

  const script = "probe notify READY=1; exec probe notify STATUS=warm probe notify READY=1 true";
  const before = manager.stdout.length;
  await host.output(["--notify-ready=yes"], script, { env });
  await until(() => manager.stdout.slice(before).includes("Terminating"));
  expect(manager.stdout.slice(before)).toMatch(/LEADER_PID=\d+\nSTATUS=Container running: warm\nREADY=1\nSTOPPING=1/);

  const watched = await host.keepRunning([], ":", { env: { ...env, WATCHDOG_USEC: "20000" } });
  await manager.printed("WATCHDOG=1\nWATCHDOG=1\nWATCHDOG=1\n");
  await stop(watched);
});

hostTest(BOTH, "what PID 1 says just before it ends is passed on, however late we read it", async (host) => {
  const env = { NOTIFY_SOCKET: host.path("manager") };
  const manager = host.start(["probe", "listen", env.NOTIFY_SOCKET]);
  await until(() => host.exists("manager"));
  const script = "echo running; read line; exec probe notify STATUS=1 probe notify STATUS=2 probe notify READY=1 true";
  const machine = host.start(host.command(["--notify-ready=yes"], script), { env, input: "open" });
  await machine.printed("running");
  const [, leader] = await until(() => /LEADER_PID=(\d+)\n/.exec(manager.stdout));

  machine.kill("SIGSTOP");
  machine.stdin.end("\n");
  await until(() => ["Z", undefined].includes(stateOf(leader)), "the end of PID 1");
  machine.kill("SIGCONT");

  await manager.printed("Terminating");
  expect(manager.stdout).toContain("running: 1\nSTATUS=Container running: 2\nREADY=1\nSTOPPING=1");
  expect((await machine.result).status).toBe(0);
});

hostTest(BOTH, "listening sockets are handed on, and no other descriptor", async (host) => {
  const activate = (pid, flags) =>
    host.sh(`LISTEN_FDS=2 LISTEN_PID=${pid} exec "$@" 3<<<three 4<<<four 5</`, {
      args: host.command(flags, "echo $LISTEN_FDS $LISTEN_PID; ls /proc/$$/fd; cat <&4"),
    });

  expect((await activate("$$", [])).stdout).toBe("2 1\n0\n1\n2\n3\n4\nfour\n");
  expect((await activate("$$", ["-a"])).stdout).toStartWith("2 2\n");
  expect((await activate("1", [])).stdout).toBe("\n0\n1\n2\n");
});

hostTest(ANYONE, "credentials arrive as private files in memory", async (host) => {
  const env = { CREDENTIALS_DIRECTORY: host.mkdir("ours") };
  host.write("ours/inherited", "from the manager");
  host.write("game/file", "from a file");
  const server = Bun.listen({
    unix: host.path("socket"),
    socket: { open: (peer) => peer.end("from a socket"), data() {} },
  });
  fs.chmodSync(host.path("socket"), 0o777);
  host.onDispose(() => server.stop(true));
  const sources = ["b:./file", "c:inherited", `d:${host.path("socket")}`].map((each) => `--load-credential=${each}`);
  const script = `cd $CREDENTIALS_DIRECTORY; od -An -tx1 a; for f in b c d; do cat $f; echo; done
    stat -c '%a %u' . a; stat -fc %T .; touch e 2>&1 | grep -o Read-only`;

  expect(await host.output(["--set-credential=a:\\x00\\n:\\377", ...sources], script, { env })).toBe(
    "00 0a 3a ff\nfrom a file\nfrom the manager\nfrom a socket\n500 0\n400 0\nramfs\nRead-only",
  );
  expect(await host.refusal(["--load-credential=a:/dev/zero"])).toContain("1 MiB");
  expect(await host.refusal(["--load-credential=a:file"])).toContain("./file");
});

hostTest(EVERYONE, "-u runs as a user of the container, whose home is made", async (host) => {
  const groups = host.caller === SINGLE_ID ? "1000" : "1000 2000";
  const script = "id -u; id -G; echo $USER $HOME; stat -c '%u %a' $HOME; grep CapEff /proc/self/status";

  expect(await host.output(["-u", "alice"], script)).toBe(
    `1000\n${groups}\nalice /home/alice\n1000 755\nCapEff:\t0000000000000000`,
  );
  expect(await host.output(["--user=1000"], "echo $USER")).toBe("1000");
  expect(await host.refusal(["-u", "bob"])).toContain("no such user");
});

hostTest(EVERYONE, "-u asks the tree's getent, which can change nothing", async (host) => {
  const getent = `#!/bin/sh
    touch /escaped /tmp/escaped 2>/dev/null
    case $1 in passwd) echo "$2:x:7:8::/:/bin/sh";; *) echo "$2 8";; esac`;
  host.write(join(host.tree, "usr/bin/getent"), getent, 0o755);

  expect(await host.output(["-u", "virtual"], "id -u; id -g; ls /tmp")).toBe("7\n8");
  expect(host.exists(join(host.tree, "escaped"))).toBe(false);
});

hostTest(EVERYONE, "-u works with Debian's getent", async (host) => {
  expect(await host.output(["--volatile=state", "-D", host.bookworm, "-u", "daemon"], "id -un; id -gn")).toBe(
    "daemon\ndaemon",
  );
});

hostTest(ROOT, "--share-system keeps the host's processes and name, and still ends the container's", async (host) => {
  const script = "readlink /proc/self/ns/pid; readlink /proc/self/ns/uts; sleep 1000 >/dev/null 2>&1 &";
  const [pid, uts] = ["pid", "uts"].map((name) => fs.readlinkSync(`/proc/self/ns/${name}`));

  const run = await host.inside(["--share-system"], script);

  expect(run).toMatchObject({ status: 0, stdout: `${pid}\n${uts}\n`, stderr: expect.stringContaining("deprecated") });
  expect(run.stderr).not.toContain("Cannot");
  expect(host.processes()).toEqual([]);
  const onlyName = await host.output([], script, { env: { SYSTEMD_NSPAWN_SHARE_NS_UTS: "1" } });
  expect([onlyName.includes(pid), onlyName.includes(uts)]).toEqual([false, true]);
});
