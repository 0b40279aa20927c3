// Real systemd, and the cgroups that it needs.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { ANYONE, hostTest, hybridCgroups, ROOT, SINGLE_ID, SUBORDINATE_IDS, stop } from "./host.ts";

const DEBIAN = [needs.root, needs.tree(needs.BOOKWORM)];
const CGROUP_MOUNTS = "awk '$3 ~ /^cgroup/ { print $2, $3, substr($4, 1, 2) }' /proc/mounts | sort";
const SETTLED =
  "systemctl is-system-running --wait; systemctl is-active multi-user.target; systemctl --failed --plain --no-legend";

async function untilBooted(machine, times = 1) {
  const isUp = () => machine.stdout.split(/Reached target.*Multi-User System/).length > times;
  await until(
    () => isUp() || !machine.isRunning,
    () => machine.stdout + machine.stderr,
  );
  if (!isUp()) throw new Error(machine.stdout + machine.stderr);
}

async function boot(host, flags) {
  if (host.isRootless) host.delegateCgroups();
  const machine = host.start(["vessel", "spawn", "-bD", host.bookworm, "-M", "booted", "--private-network", ...flags]);
  await untilBooted(machine);
  return machine;
}

async function ask(host, script) {
  return (await host.vessel(["enter", "booted", "--", "sh", "-c", script])).stdout;
}

for (const [caller, cgroups, ...flags] of [
  [ROOT, "hybrid", "-x"],
  [ROOT, "v1", "--volatile=overlay"],
  [ROOT, "v2", "-x", "-U"],
  [SUBORDINATE_IDS, "v2", "-x"],
]) {
  hostTest(
    caller,
    `systemd boots on ${cgroups} cgroups with ${flags.join(" ")}, and powers off on SIGTERM`,
    async (host) => {
      const machine = await boot(host, flags);
      expect(await ask(host, `${SETTLED}; systemd-detect-virt`)).toBe("running\nactive\nsystemd-nspawn\n");

      const { status, stdout, stderr } = await stop(machine);

      expect(stdout).toMatch(/Reached target.*System Shutdown/);
      expect(stderr).toContain("Container booted has been shut down.");
      expect(status).toBe(0);
    },
    { cgroups, needs: [...DEBIAN, cgroups === "v2" ? undefined : hybridCgroups] },
  );
}

hostTest(
  SINGLE_ID,
  "systemd boots, after a warning about services that need other users",
  async (host) => {
    // It would hold the boot up, waiting for D-Bus.
    const machine = await boot(host, ["-x", "--", "systemd.mask=systemd-logind.service"]);

    expect(await ask(host, "systemctl is-active multi-user.target")).toBe("active\n");
    expect(await stop(machine)).toMatchObject({ status: 0, stderr: expect.stringContaining("with a single id") });
  },
  { needs: DEBIAN },
);

hostTest(
  ROOT,
  "a reboot keeps the snapshot and renews the boot id, and init gets its arguments and credentials",
  async (host) => {
    const machine = await boot(host, ["-x", "--set-credential=word:sesame", "--", "systemd.unit=multi-user.target"]);
    const first = await ask(host, "echo kept >/note; cat /proc/sys/kernel/random/boot_id");

    await ask(host, "systemctl reboot");
    await untilBooted(machine, 2);

    expect(machine.stderr).toContain("Container booted is being rebooted.");
    expect(await ask(host, "cat /note /proc/1/cmdline; systemd-creds --system cat word")).toMatch(
      /^kept\n.*systemd\0systemd.unit=multi-user.target\0sesame/,
    );
    expect(await ask(host, "cat /proc/sys/kernel/random/boot_id")).not.toBe(first);
    expect((await host.vessel(["stop", "booted"])).status).toBe(0);
    expect((await machine.result).status).toBe(0);
  },
  { needs: DEBIAN },
);

hostTest(
  SINGLE_ID,
  "booting systemd without a cgroup to give it is refused with the remedy",
  async (host) => {
    const run = await host.spawn(["--boot", "--volatile=state", "-D", host.bookworm]);

    expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining("Delegate=yes") });
  },
  { needs: DEBIAN },
);

hostTest(ANYONE, "-b runs any init, and asks it to halt with SIGRTMIN+3", async (host) => {
  expect((await host.spawn(["-bD", host.tree])).stderr).toContain("neither that nor systemd");
  const init = "#!/bin/sh\ntrap 'poweroff -fn' 37; echo \"up $* [$LANG]\"; while :; do sleep 1 & wait; done";
  const machine = host.start(["vessel", "spawn", "-bD", host.makeTree("trees/old", { "sbin/init": init }), "single"]);
  await machine.printed("up single []");

  expect(await stop(machine)).toMatchObject({ status: 0, stderr: expect.stringContaining("has been shut down") });
});

const VIEWS = {
  v2: "/sys/fs/cgroup cgroup2 rw",
  v1: "/sys/fs/cgroup/pids cgroup ro\n/sys/fs/cgroup/systemd cgroup rw",
  hybrid: "/sys/fs/cgroup/pids cgroup ro\n/sys/fs/cgroup/systemd cgroup rw\n/sys/fs/cgroup/unified cgroup2 rw",
};

for (const [cgroups, view] of Object.entries(VIEWS)) {
  hostTest(
    ROOT,
    `on ${cgroups} cgroups the container manages a cgroup of its own, which goes with all that it made`,
    async (host) => {
      const own = cgroups === "v2" ? "/sys/fs/cgroup" : "/sys/fs/cgroup/systemd";

      expect(await host.output([], CGROUP_MOUNTS)).toBe(view);
      expect(
        await host.output(["-U"], `mkdir -p ${own}/a/b; echo 1 >${own}/a/b/cgroup.procs; cat /proc/1/cgroup`),
      ).toContain(":/a/b");
    },
    { cgroups, needs: [hybridCgroups] },
  );
}

hostTest(
  ROOT,
  "variables choose the kind of cgroups, and whether they have a namespace",
  async (host) => {
    const view = (env) => host.output([], CGROUP_MOUNTS, { env });

    expect(await view({ SYSTEMD_NSPAWN_UNIFIED_HIERARCHY: "1" })).toBe(VIEWS.v2);
    expect(await view({ SYSTEMD_NSPAWN_UNIFIED_HIERARCHY: "0" })).toBe(VIEWS.v1);
    expect(await view({ SYSTEMD_NSPAWN_USE_CGNS: "0" })).toMatch(
      /unified cgroup2 ro\n.*unified\/payload\S* cgroup2 rw/,
    );
  },
  { needs: [hybridCgroups] },
);

hostTest(
  ROOT,
  "a systemd too old for the host's cgroups gets v1",
  async (host) => {
    const init = `#!/bin/sh\n${CGROUP_MOUNTS}`;
    const tree = host.makeTree("trees/old", { "usr/lib/systemd/systemd": init });

    expect((await host.spawn(["-PbD", tree])).stdout).toBe("/sys/fs/cgroup/systemd cgroup rw\n");
  },
  { cgroups: "v2", needs: [hybridCgroups] },
);

hostTest(
  ROOT,
  "--keep-unit names the cgroup as tools expect, and --controllers adds hierarchies",
  async (host) => {
    const machine = await host.keepRunning(["--keep-unit", "--register=no", "--controllers=pids"]);

    for (const hierarchy of ["unified", "systemd", "pids"]) {
      expect(fs.readFileSync(host.at(`/sys/fs/cgroup/${hierarchy}/payload/cgroup.procs`), "utf8")).not.toBe("");
    }
    await stop(machine);
  },
  { needs: [hybridCgroups] },
);

hostTest(
  ROOT,
  "a command runs on a host whose cgroups and /run are read-only, or that has no cgroups",
  async (host) => {
    await host.administer("mount -o remount,bind,ro /sys/fs/cgroup; mount -o remount,ro /run");
    expect(await host.output([], CGROUP_MOUNTS)).toBe("/sys/fs/cgroup cgroup2 ro");
    expect(await host.output(["-U"], "echo ran")).toBe("ran");

    await host.administer("umount /sys/fs/cgroup");
    expect(await host.output([], `${CGROUP_MOUNTS}; echo ran`)).toBe("ran");
  },
  { cgroups: "v2" },
);

hostTest(
  SUBORDINATE_IDS,
  "systemd boots a tree whose root is a subordinate id, with its user bound",
  async (host) => {
    const [debian, tree] = [host.bookworm, host.path("trees/debian")];
    await host.administer(`cp -a ${debian} ${tree}`);
    const shift = ["--private-users=327680", "--private-users-ownership=chown"];
    expect(await host.spawn(["-qD", tree, ...shift, "true"], { root: true })).toMatchObject({ status: 0 });
    for (const path of ["/etc/subuid", "/etc/subgid"]) host.put(path, "player:327680:65536\n");
    const machine = await boot(host, ["-D", tree, "--bind-user=player"]);

    expect(await ask(host, `${SETTLED}; su - player -c 'echo >note; id -un'`)).toBe("running\nactive\nplayer\n");
    expect(host.exists("home/note")).toBe(true);
    expect((await stop(machine)).status).toBe(0);
  },
  { cgroups: "v2", needs: DEBIAN },
);
