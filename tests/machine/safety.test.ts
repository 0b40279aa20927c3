// A tree is somebody else's work. Nothing in it may lead a mount, a write or a descriptor to the host.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { processFacts } from "../../lib/sys/processes.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { ANY_ROOT, ANYONE, EVERYONE, hostTest, ROOT, ROOTLESS, SINGLE_ID, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const BOTH = [ANY_ROOT, SINGLE_ID];
const AS_ROOT = { needs: [needs.root] };
const CALLS = { openat2: 437, mount_setattr: 442, close_range: 436, clone3: 435 };

/** A directory of the host that no start may change. */
function makeVictim(host) {
  for (const name of ["resolv.conf", "localtime", "secret"]) host.write(`victim/${name}`, "the host's");
  return host.path("victim");
}

function plantLink(host, path, text) {
  fs.rmSync(join(host.tree, path), { recursive: true, force: true });
  host.symlink(text, join(host.tree, path));
}

const without = (call, argv) => (call ? ["probe", "without", String(CALLS[call]), ...argv] : argv);

for (const missing of [undefined, "openat2"]) {
  const kernel = missing ? ` without ${missing}` : "";

  hostTest(
    [ROOT, SINGLE_ID],
    `links in the way of a mount or a write are followed within the tree${kernel}`,
    async (host) => {
      const victim = makeVictim(host);
      const before = fingerprint(victim);
      const climbing = `${"../".repeat(20)}${victim}`;
      const links = {
        mnt: victim,
        var: climbing,
        "home/alice": `${victim}/home`,
        run: `${climbing}/run`,
      };
      for (const [path, text] of Object.entries(links)) plantLink(host, path, text);
      for (const name of ["resolv.conf", "localtime"]) plantLink(host, `etc/${name}`, `${victim}/${name}`);
      const mounts = [
        `--bind=${host.write("file", "x")}:/mnt/new/file`,
        "--tmpfs=/var/memory",
        "--overlay=+/usr::/mnt/layers",
      ];

      for (const [resolvConf, timezone] of [
        ["copy-host", "off"],
        ["bind-host", "bind"],
        ["replace-host", "copy"],
      ]) {
        const flags = [...mounts, "-u", "alice", `--resolv-conf=${resolvConf}`, `--timezone=${timezone}`];
        const run = await host.run(
          without(missing, host.command(flags, `cat ${victim}/new/file; ls -d ${victim}/memory`)),
        );
        expect(run).toMatchObject({ status: 0, stdout: `x${victim}/memory\n` });
      }
      expect(fingerprint(victim)).toEqual(before);
    },
  );

  hostTest(
    BOTH,
    `a source, a new root or a working directory in the tree cannot be the host's${kernel}`,
    async (host) => {
      plantLink(host, "mnt", makeVictim(host));
      plantLink(host, "other", host.makeTree("trees/other"));
      plantLink(host, "loop", "loop");
      const run = (flag, script) => host.run(without(missing, host.command([flag], script)));
      const sources = ["--bind=+/mnt:/home", `--bind=${host.tree}/mnt:/home`, "--overlay-ro=+/mnt:+/etc:/home"];

      for (const flag of [
        ...sources,
        "--inaccessible=/mnt",
        "--pivot-root=/other",
        "--chdir=/mnt",
        "--tmpfs=/loop/a",
      ]) {
        expect(await run(flag, "true"), flag).toMatchObject({ status: 1 });
      }
      for (let fd = 3; fd < 20; fd++) {
        plantLink(host, "magic", `/proc/self/fd/${fd}`);
        expect((await run("--chdir=/magic", "cd -P ../../../../..; ls usr/bin/probe")).stderr).not.toContain("probe");
      }
    },
  );
}

hostTest(BOTH, "a link that is swapped in during the start leads nowhere either", async (host) => {
  const victim = makeVictim(host);
  const before = fingerprint(victim);
  plantLink(host, "link", victim);
  const [renameat2, here, exchange] = [316, -100, 2];
  const swap = `while :; do probe call ${renameat2} ${here} link ${here} mnt ${exchange}; done >/dev/null`;
  const swapper = host.start(["sh", "-c", swap], { cwd: host.tree });

  for (let round = 0; round < 20; round++) {
    const command = host.command([`--tmpfs=/mnt/new${round}`, `--bind-ro=${host.tree}/mnt:/home`], "ls /home");
    expect((await host.run(without(round % 2 ? "openat2" : undefined, command))).stdout).not.toContain("secret");
  }
  expect(swapper.isRunning).toBe(true);
  expect(fingerprint(victim)).toEqual(before);
});

hostTest(BOTH, "a tree whose /proc, /sys or /dev is not a directory is refused", async (host) => {
  for (const name of ["proc", "sys", "dev"]) {
    const tree = host.makeTree(`trees/${name}`);
    fs.rmdirSync(join(tree, name));
    host.symlink("/mnt", join(tree, name));

    expect(await host.refusal(["-D", tree])).toContain(`/${name} is not a directory`);
  }
});

hostTest(
  [ROOT, SINGLE_ID],
  "FIFOs and hard links in the tree neither hang a start nor carry a write out",
  async (host) => {
    const victim = makeVictim(host);
    fs.linkSync(join(victim, "resolv.conf"), join(host.tree, "etc/resolv.conf"));
    await host.sh("cd etc; rm group; mkfifo machine-id localtime group ../../small.nspawn", { cwd: host.tree });

    expect((await host.inside(["--resolv-conf=copy-host", "-u", "alice"], "id -u")).stdout).toBe("1000\n");
    expect(host.read("victim/resolv.conf")).toBe("the host's");
  },
);

hostTest(BOTH, "cleaning up follows no link, and a lock is not made through one", async (host) => {
  const victim = makeVictim(host);
  const before = fingerprint(victim);
  const planted = host.symlink(victim, "var/tmp/.#vessel-scratch.000000000000");

  await host.output(["-x", "--bind=:/mnt"], `ln -s ${victim} /link; ln -s ${victim} /mnt/link`);
  const lock = host.symlink(join(victim, "made"), "trees/.#small.lck");
  expect(await host.refusal([])).toContain("Cannot lock");

  expect(fingerprint(victim)).toEqual(before);
  for (const path of [planted, lock]) fs.unlinkSync(path);
});

hostTest(ANYONE, "no mount of the container's reaches the host, and the host's root is gone from it", async (host) => {
  const share = host.mkdir("share/below");
  const script = "mount -t tmpfs t /mnt/below; mount -t tmpfs t /home; umount -l /; ls -d /../host /host /container";
  const machine = await host.keepRunning(["--bind=../share:/mnt"], script);

  expect(host.leftovers().filter((line) => line.includes(share) || line.includes(host.tree))).toEqual([]);
  expect(machine.stdout).toBe("running\n");
  await stop(machine);
});

hostTest(EVERYONE, "across a user namespace, what is read-only or hidden stays so", async (host) => {
  const flags = ["-U", "--read-only", `--bind-ro=${makeVictim(host)}:/mnt`, "--inaccessible=/etc/group"];
  const script = `exec 2>/dev/null; for path in / /mnt /sys; do mount -o remount,bind,rw $path && echo writable $path; done
    umount /etc/group; cat /etc/group; echo done`;

  expect(await host.output(flags, script)).toBe("done");
});

hostTest(
  ROOTLESS,
  "an ordinary user's container cannot write to a cgroup outside its own",
  async (host) => {
    host.delegateCgroups();
    const script = "mkdir /sys/fs/cgroup/made; ls -d /sys/fs/cgroup/*/; cat /proc/1/cgroup | grep ^0";
    await host.sh("mkdir /sys/fs/cgroup/sibling");

    expect(await host.output([], script)).toBe("/sys/fs/cgroup/made/\n0::/");
    await host.sh("rmdir /sys/fs/cgroup/sibling");
  },
  { ...AS_ROOT, cgroups: "v2" },
);

hostTest(ANYONE, "neither the command nor the stub init holds a descriptor of the host", async (host) => {
  const args = host.command(["-a"], "while [ -e /proc/1/fd/0 ]; do sleep 0.01; done; ls /proc/1/fd /proc/2/fd; true");

  for (const missing of [undefined, "close_range"]) {
    const run = await host.sh('exec "$@" 3</ 7</ 200</', { args: without(missing, args) });
    expect(run.stdout).toBe("/proc/1/fd:\n2\n\n/proc/2/fd:\n0\n1\n2\n");
  }
});

hostTest(BOTH, "the stub init is a sealed copy that the container cannot rewrite", async (host) => {
  const machine = await host.keepRunning(["-a"], "readlink /proc/1/exe; echo $(readlink /proc/1/ns/pid)");
  const namespace = machine.stdout.split("\n")[1];
  const { stdout } = await host.sh(`for p in /proc/[0-9]*; do
    [ "$(readlink $p/ns/pid)" = '${namespace}' ] && [ "$(cat $p/comm)" = '(sd-stubinit)' ] && echo -n $p/exe; done`);
  const held = fs.openSync(stdout, "r");
  await stop(machine);

  expect(machine.stdout).toStartWith("/memfd:vessel (deleted)");
  expect(() => fs.writeFileSync(`/proc/self/fd/${held}`, "rewritten")).toThrow(/EPERM/);
  fs.closeSync(held);
});

hostTest(
  BOTH,
  "the container's variables reach only its command, which starts with no signal ignored",
  async (host) => {
    const flags = ["-a", "-E", "LD_PRELOAD=/absent.so", "-E", "NODE_OPTIONS=--absent"];
    const args = ["vessel", "spawn", "-PD", host.tree, ...flags, "cat", "/proc/1/environ", "/proc/self/status"];
    const { stdout, stderr } = await host.sh('trap "" HUP PIPE; exec "$@"', { args });

    expect(stderr).toBe("");
    expect(stdout).not.toContain("absent");
    expect(stdout).toMatch(/SigBlk:\t0+\nSigIgn:\t0+\n/);
  },
);

hostTest(SINGLE_ID, "ids and text from the tree are not taken on trust", async (host) => {
  const records = ["wraps:x:4294967296:0::/:", "none:x:-1:0::/:", "loud:x:\x1b[2J:0::/:", "empty:x::0::/:"];
  host.write(join(host.tree, "etc/passwd"), records.join("\n"));

  for (const user of ["wraps", "none", "loud", "empty"])
    expect(await host.refusal(["-u", user])).toContain("is not an id");
  expect(await host.refusal(["-u", "loud"])).not.toContain("\x1b");
});

hostTest(BOTH, "a getent that never answers does not keep us from being stopped", async (host) => {
  host.write(join(host.tree, "usr/bin/getent"), "#!/bin/sh\nexec sleep 1000", 0o755);
  const machine = host.start(host.command(["-u", "alice"], "true"));
  await until(() => host.processes().some((pid) => processFacts(pid)?.name === "sleep"));

  expect((await stop(machine)).status).toBe(1);
  await until(() => host.processes().length === 0);
});

hostTest(BOTH, "read-only covers submounts without mount_setattr, and a start needs no clone3", async (host) => {
  host.mkdir("game/share/odd name");
  await host.administer("mount -t tmpfs -o mode=777 tmpfs 'share/odd name'");
  const flags = ["--read-only", "--bind-ro=share:/mnt", "--private-network"];
  const command = host.command(flags, "touch /new /mnt/new '/mnt/odd name/new' 2>&1 | grep -c Read-only");

  for (const missing of ["mount_setattr", "clone3"]) {
    expect(await host.run(without(missing, command))).toMatchObject({ stdout: "3\n", stderr: "" });
  }
});
