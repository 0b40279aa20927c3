// Hosts and callers that are not as most are. A container starts all the same.
import { expect } from "bun:test";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { ANY_ROOT, ANYONE, hostTest, ROOT, SINGLE_ID } from "./host.ts";

const STRACE = { needs: [needs.program("strace")] };
const DEVICES = { needs: [needs.file("/dev/fuse"), needs.file("/dev/net/tun")] };

/** With "bind" it changes only the test's own mount, and not the file system. */
const remount = (path, flags) => `mount -o remount,bind,${flags} ${path}`;

hostTest(
  [ROOT, SINGLE_ID],
  "/proc and /sys may treat access times in any way",
  async (host) => {
    for (const flags of [
      "noatime",
      "strictatime",
      "relatime,nodiratime",
      "noatime,nodiratime",
      "strictatime,nodiratime",
    ]) {
      await host.administer(`${remount("/proc", flags)}; ${remount("/sys", `ro,nosuid,${flags}`)}`);

      expect(await host.output(["-xU", "--private-network"], "echo $$; ls /sys/class/net")).toBe("1\nlo");
      expect(await host.output(["-xU"], "echo $$")).toBe("1");
      expect(await host.vessel(["wrap", "--unshare-pid", "--", "true"])).toMatchObject({ status: 0 });
    }
  },
  { needs: [needs.root] },
);

hostTest(ROOT, "a /proc that shows only processes does not uncover the machine's", async (host) => {
  const script = "awk '$5 ~ /^.proc./ { print $5, $6 }' /proc/self/mountinfo";
  const usual = await host.output([], script);

  await host.administer("mount -t proc -o subset=pid proc /proc");

  expect(usual).toContain("/proc/keys ro");
  expect(await host.output([], script)).toBe(usual);
});

const CALLERS = {
  "ignores SIGCHLD": 'exec env --ignore-signal=CHLD "$@"',
  // The JavaScript runtime needs SIGPWR, and says so if it finds it ignored.
  "ignores every signal": 'exec env --ignore-signal --default-signal=PWR "$@"',
  "blocks every signal": 'exec env --block-signal "$@"',
  "has umask 777": 'umask 777; exec "$@"',
  "has umask 077": 'umask 077; exec "$@"',
  "has closed its standard descriptors": 'exec "$@" <&- >&- 2>&-',
  "has closed its input": 'exec "$@" <&-',
};

for (const [title, script] of Object.entries(CALLERS)) {
  hostTest([ROOT, SINGLE_ID], `every command works for a caller that ${title}`, async (host) => {
    const exit = ["sh", "-c", "sleep 0 & wait; exit 7"];
    const inMachine = ["sh", "-c", "cat /etc/passwd /mnt/../etc/group >/dev/null && exit 7"];
    for (const words of [
      ["spawn", "-D", host.tree, "--pipe", ...exit],
      ["spawn", "-D", host.tree, "-qxU", "--as-pid2", "--bind=:/mnt", "--overlay=+/usr::/usr", ...inMachine],
      ["spawn", "-qD", host.path("trees/copy"), `--template=${host.tree}`, ...inMachine],
      [
        "wrap",
        ...(script.includes("777") ? [`--runtime=${host.bookworm}`] : []),
        `--home=${host.path("home/private")}`,
        "--",
        ...exit,
      ],
      ["run", "--name=game", "--", ...exit],
      ["adverb", "--subreaper", "--", ...exit],
    ]) {
      const { status, stderr } = await host.sh(script, { args: [host.executable, ...words] });
      expect({ words, status, stderr }).toEqual({ words, status: 7, stderr: "" });
    }
  });

  hostTest(SINGLE_ID, `a running container can be reached by a caller that ${title}`, async (host) => {
    const call = (...words) => host.sh(script, { args: [host.executable, ...words] });
    const machine = await host.keepRunning(["-M", "odd"]);
    const socket = `--socket=${host.path("home/socket")}`;
    const launcher = host.start(["bash", "-c", script, "bash", host.executable, "launcher", socket]);
    await until(() => host.exists("home/socket") || !launcher.isRunning);

    expect(await call("launch", socket, "--", "sh", "-c", "exit 7")).toMatchObject({ status: 7, stderr: "" });
    expect(await call("launch", socket, "--terminate")).toMatchObject({ status: 0 });
    expect(await launcher.result).toMatchObject({ status: 0 });
    expect(await call("enter", "odd", "sh", "-c", "test $(umask) = 0022 && exit 7")).toMatchObject({ status: 7 });
    expect(await call("stop", "odd")).toMatchObject({ status: 0, stderr: "" });
    await machine.result;
  });
}

hostTest(SINGLE_ID, "a game gets its caller's umask, however odd", async (host) => {
  for (const command of ["wrap", "run --name=game", "adverb"])
    expect((await host.sh(`umask 727; vessel ${command} -- sh -c umask`)).stdout).toBe("0727\n");
});

/** Vessel's own device filter stands in for that of a unit with DevicePolicy=closed. */
function inClosedUnit(host, flags, script) {
  const outer = [
    "-D",
    host.bookworm,
    "--volatile=overlay",
    "--property=DeviceAllow=",
    "--property=DevicePolicy=closed",
  ];
  const shares = [`--bind-ro=${host.executable}:/usr/bin/vessel`, `--bind=${host.tree}:/srv`];
  const inner = ["vessel", "spawn", "--keep-unit", "-PD", "/srv", ...flags, "sh", "-c", script];
  return host.spawn(["--pipe", ...outer, ...shares, ...inner]);
}

hostTest(
  ROOT,
  "where a device cgroup denies mknod, /dev/net/tun is bound and /dev/fuse is left out",
  async (host) => {
    const run = await inClosedUnit(host, [], "grep -o ' /dev/net/tun ' /proc/mounts; ls /dev/fuse /dev/null 2>&-; :");

    expect(run).toMatchObject({ status: 0, stdout: " /dev/net/tun \n/dev/null\n", stderr: "" });
  },
  { needs: [...DEVICES.needs, needs.tree(needs.BOOKWORM)], cgroups: "v2" },
);

hostTest(ROOT, "without CAP_MKNOD the devices are the host's, and a device can be hidden", async (host) => {
  await host.administer(`mknod ${host.tree}/disk b 7 0`);
  const command = host.command(["--inaccessible=/disk"], "head -c3 /dev/zero | wc -c; stat -c %a /disk");

  const run = await host.run(["setpriv", "--bounding-set=-mknod", ...command]);

  expect(run).toMatchObject({ status: 0, stdout: "3\n0\n", stderr: "" });
});

/** As under PrivateUsers=full: every id and capability is there, and none counts on the host. */
const WITH_EVERY_ID = `
  unshare --user sh -c 'until grep -q . /proc/self/uid_map; do sleep 0.01; done; exec unshare --mount "$@"' sh "$@" &
  while [ $(readlink /proc/$!/ns/user) = $(readlink /proc/$$/ns/user) ]; do sleep 0.01; done
  for map in gid_map uid_map; do echo 0 0 4294967295 >/proc/$!/$map; done
  wait $!`;

hostTest(ROOT, "the root of a user namespace with every id is not taken for the host's root", async (host) => {
  for (const flags of [[], ["-x"], ["--overlay=+/usr::/usr"]]) {
    const command = host.command(flags, "ulimit -Hn; ls -d /sys/class");

    const run = await host.run(["sh", "-c", `ulimit -n 2048; ${WITH_EVERY_ID}`, "sh", ...command]);

    expect(run).toMatchObject({ status: 0, stdout: "2048\n/sys/class\n", stderr: "" });
  }
});

hostTest(ANY_ROOT, "without CAP_NET_ADMIN a private network has its loopback down", async (host) => {
  const command = host.command(["--private-network"], "ls /sys/class/net");

  const run = await host.run(["setpriv", "--bounding-set=-net_admin", ...command]);

  expect(run).toMatchObject({ status: 0, stdout: "lo\n", stderr: expect.stringContaining("loopback") });
});

hostTest(
  ROOT,
  "/dev/fuse is there, and the device filter lets it be opened",
  async (host) => {
    for (const flags of [[], ["-xU"]])
      expect(await host.output(flags, ": <>/dev/fuse && readlink /dev/char/10:229")).toBe("../fuse");
  },
  DEVICES,
);

hostTest(ANYONE, "a mount that the host makes later is not writable through a read-only share", async (host) => {
  const [guarded, open] = ["guarded", "open"].map((name) => host.mkdir(`shares/${name}`));
  for (const name of ["guarded", "open"]) host.mkdir(`shares/${name}/drive`);
  const script = (name) => `echo running; read line; touch ${guarded}/drive/${name} ${open}/drive/${name}`;
  const env = { PRESSURE_VESSEL_FILESYSTEMS_RO: guarded, PRESSURE_VESSEL_FILESYSTEMS_RW: open };
  const containers = [
    [host.command([`--bind-ro=${guarded}`, `--bind=${open}`], script("spawn"))],
    [["vessel", "wrap", "--", "sh", "-c", script("wrap")], env],
    [["vessel", "run", "--name=game", `--share=${guarded}:ro`, "--", "sh", "-c", script("run")]],
  ].map(([argv, env]) => host.start(argv, { env, input: "open" }));
  for (const container of containers) await container.printed("running");

  await host.administer(`mount -t tmpfs drive ${guarded}/drive; mount -t tmpfs drive ${open}/drive`);
  for (const container of containers) container.stdin.end();

  for (const container of containers) expect((await container.result).stderr).toContain("Read-only file system");
  expect(await host.administer(`ls ${guarded}/drive`)).toBe("");
  expect(await host.administer(`ls ${open}/drive`)).toBe("run\nspawn\nwrap");
});

hostTest(SINGLE_ID, "a read-only share holds below /dev too", async (host) => {
  await host.administer("mount -t tmpfs shm /dev/shm; mkdir -m 777 /dev/shm/guarded");

  const run = await host.sh("vessel run --name=game --share=/dev/shm/guarded:ro -- touch /dev/shm/{open,guarded/a}");

  expect(run.stderr).toContain("Read-only file system");
  expect(await host.administer("find /dev/shm -type f")).toBe("/dev/shm/open");
});

hostTest(
  SINGLE_ID,
  "an interrupted close is not repeated",
  async (host) => {
    const path = host.write("trees/small.nspawn", "");
    const strace = ["strace", "-o", host.path("home/trace"), "-P", path, "-e", "inject=close:error=EINTR:when=1"];

    await host.run([...strace, ...host.command([], ":")]);

    expect(host.read("home/trace").match(/^close\(.*/gm)).toEqual([expect.stringContaining("EINTR")]);
  },
  STRACE,
);
