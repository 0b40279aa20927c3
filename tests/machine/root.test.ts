import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import * as needs from "../support/needs.ts";
import { ANY_ROOT, ANYONE, hostTest, ROOT, ROOT_OWNER, ROOTLESS, SINGLE_ID, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const CAN_WRITE = 'for d in / /etc /usr /var; do touch $d/new 2>/dev/null && echo -n "$d "; done; true';

hostTest(ANYONE, "-D runs a command as root of the tree, and its changes stay", async (host) => {
  expect(await host.output([], "id -u; cat /usr/lib/os-release; hostname; echo kept >/etc/note")).toBe(
    "0\nID=small\nsmall",
  );
  expect(host.read(join(host.tree, "etc/note"))).toBe("kept\n");
});

hostTest(SINGLE_ID, "the root may be relative, a link, or the working directory", async (host) => {
  host.symlink(host.tree, "game/link");
  const name = async (words, cwd) => (await host.spawn(["-P", ...words, "sh", "-c", "hostname"], { cwd })).stdout;

  expect(await name(["--directory=../trees/small/"])).toBe("small\n");
  expect(await name(["--directory", "link"])).toBe("small\n");
  expect(await name([], host.tree)).toBe("small\n");
});

hostTest([ANY_ROOT, SINGLE_ID], "any byte may be in the tree's path, an argument or a variable", async (host) => {
  const script = `odd=$'caf\\xe9 :,\\\\\\n"x'; mv "$1" "$odd"
    vessel spawn -PxD "$odd" -E "V=$odd" --bind-ro="+/etc:/mnt/"$'\\xff' sh -c 'printf "%s|%s|" "$0" "$V"; ls -d /mnt/* >/dev/null; echo /mnt/*' "$odd"`;
  const { bytes, stderr } = await host.sh(script, { args: [host.tree], env: { LC_ALL: "C" } });

  expect(stderr).toBe("");
  expect(bytes.toString("latin1")).toBe(`${'caf\xe9 :,\\\n"x|'.repeat(2)}/mnt/\xff\n`);
});

hostTest(SINGLE_ID, "what is not an operating system's tree is refused untouched", async (host) => {
  const empty = host.mkdir("empty");

  expect(await host.refusal(["-D", empty])).toContain("it has no /usr");
  expect(await host.refusal(["-D", host.path("absent")])).toContain("absent");
  expect(await host.refusal(["-D", host.write("file", "")])).toContain("--image");
  expect(await host.refusal(["-D", "/"])).toContain("--ephemeral");
  expect(host.list(empty)).toEqual([]);
});

hostTest(SINGLE_ID, "booting takes an os-release that resolves inside the tree", async (host) => {
  const tree = host.makeTree("trees/bare", { "sbin/init": "#!/bin/sh\necho booted" });
  fs.rmSync(join(tree, "usr/lib/os-release"));
  host.symlink("/usr/lib/os-release", join(tree, "etc/os-release"));

  expect((await host.spawn(["-bD", tree])).stderr).toContain("neither /etc/os-release nor");
  const unchecked = await host.spawn(["-bD", tree], { env: { SYSTEMD_NSPAWN_CHECK_OS_RELEASE: "0" } });
  expect(unchecked.stdout).toContain("booted");
});

hostTest([ANY_ROOT, SINGLE_ID], "a tree with nothing but /usr gets the rest", async (host) => {
  for (const name of host.list(host.tree).filter((each) => each !== "usr")) {
    fs.rmSync(join(host.tree, name), { recursive: true });
  }

  expect(await host.output([], "readlink /bin; readlink /lib; stat -c %a /root /etc")).toBe(
    "usr/bin\nusr/lib\n750\n755",
  );
});

hostTest(ANY_ROOT, "-M finds a machine in the first of the usual places", async (host) => {
  host.makeTree("var/lib/container/web", { "etc/place": "container" });
  const place = async () => (await host.spawn(["-PM", "web", "cat", "/etc/place"])).stdout;

  expect(await place()).toBe("container");
  host.makeTree("var/lib/machines/web.v/web_1", { "etc/place": "versioned" });
  expect(await place()).toBe("versioned");
  await host.administer(
    `mkdir /run/machines; ln -s ${host.makeTree("linked", { "etc/place": "run" })} /run/machines/web`,
  );
  expect(await place()).toBe("run");
  expect((await host.spawn(["--machine=absent"])).stderr).toContain("/var/lib/machines");
});

hostTest(SINGLE_ID, "an ordinary user's machines are in their state directory", async (host) => {
  expect((await host.spawn(["-P", `--template=${host.tree}`, "-M", "mine", "true"])).status).toBe(0);

  expect(host.list("home/.local/state/machines")).toEqual(["mine"]);
  expect((await host.spawn(["-PM", "mine", "sh", "-c", "hostname"])).stdout).toBe("mine\n");
});

hostTest(SINGLE_ID, "a .v directory gives its best version", async (host) => {
  const add = (name) => host.makeTree(`os.v/${name}`, { "etc/name": name });
  const picked = (path = "os.v") => host.output(["-D", host.path(path)], "cat /etc/name; echo; uname -m");
  expect(await host.refusal(["-D", host.mkdir("os.v")])).toContain("no version");

  for (const name of ["os_9", "os_10~rc1", "os_10", "os_11+0-3", "os_12_arm64", "other_99"]) add(name);
  expect(await picked()).toBe("os_10\nx86_64");
  expect(await picked("os.v/other___")).toBe("other_99\nx86_64");
  add("os_10.1_x86");
  expect(await picked()).toBe("os_10.1_x86\ni686");
});

hostTest(ANYONE, "--read-only keeps the tree from changes, and leaves /tmp and /run writable", async (host) => {
  const before = fingerprint(host.tree);

  expect(await host.output(["--read-only"], `${CAN_WRITE}; touch /tmp/a /run/a /dev/shm/a`)).toBe("");
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest(SINGLE_ID, "a read-only tree that lacks a mount point says which", async (host) => {
  fs.rmdirSync(join(host.tree, "tmp"));

  expect(await host.refusal(["--read-only"])).toMatch(/"\/tmp".*read-only/);
});

hostTest(ANYONE, "each --volatile mode keeps its part in memory", async (host) => {
  host.write(join(host.tree, "var/state"), "");
  const before = fingerprint(host.tree);
  const seen = (flag) => host.output([flag], `${CAN_WRITE}; ls /etc/passwd /var/state 2>/dev/null; true`);

  expect(await seen("--volatile")).toBe("/ /etc /var");
  expect(await seen("--volatile=yes")).toBe("/ /etc /var");
  expect(await seen("--volatile=state")).toBe("/var /etc/passwd");
  expect(await seen("--volatile=overlay")).toBe("/ /etc /usr /var /etc/passwd\n/var/state");
  expect(fingerprint(host.tree)).toEqual(before);
  expect(await seen("--volatile=no")).toBe("/ /etc /usr /var /etc/passwd\n/var/state");
  expect(host.exists(join(host.tree, "usr/new"))).toBe(true);
});

hostTest(SINGLE_ID, "--volatile=yes refuses a tree whose /bin is not in /usr", async (host) => {
  fs.rmSync(join(host.tree, "bin"));
  host.mkdir(join(host.tree, "bin"));

  expect(await host.refusal(["--volatile=yes"])).toContain("--volatile=overlay");
});

hostTest([ANY_ROOT, SINGLE_ID], "the host's own /usr runs with --volatile=yes", async (host) => {
  expect(await host.output(["-D", "/", "--volatile=yes"], "ls /var; test -x /usr/bin/env && echo host")).toBe("host");
});

hostTest(ANYONE, "--pivot-root runs a deployment, with the whole tree where it is asked for", async (host) => {
  const whole = host.mkdir("trees/ostree");
  host.makeTree("trees/ostree/deploy/a", { "etc/name": "a", "sysroot/.keep": "" });
  host.write("trees/ostree/state/var/saved", "saved");

  expect(await host.output(["-D", whole, "--pivot-root=/deploy/a"], "cat /etc/name; ls /sysroot")).toBe("a");
  const flags = ["-D", whole, "--pivot-root=/deploy/a:/sysroot", "--bind=+/sysroot/state/var:/var"];
  expect(await host.output(flags, "ls /sysroot; cat /var/saved")).toBe("deploy\nstate\nsaved");
  expect(await host.output([...flags, "--read-only"], "touch /sysroot/new /new 2>&1 | grep -c Read-only")).toBe("2");
  expect(await host.refusal(["-D", whole, "--pivot-root=/deploy/b"])).toContain("/deploy/b");
});

hostTest([ANY_ROOT, SINGLE_ID], "a tree has one writer or many readers", async (host) => {
  const writer = await host.keepRunning([]);
  expect(await host.refusal([])).toContain(`Directory tree ${host.tree} is currently busy.`);
  expect(await host.refusal(["--read-only"])).toContain("busy");
  expect(await host.output([], "echo unlocked", { env: { SYSTEMD_NSPAWN_LOCK: "0" } })).toBe("unlocked");
  await stop(writer);

  const reader = await host.keepRunning(["--read-only"]);
  expect(await host.output(["--volatile=overlay"], "echo shared")).toBe("shared");
  expect(await host.refusal([])).toContain("busy");
  await stop(reader);
});

hostTest(
  ROOT,
  "systemd-nspawn respects our lock",
  async (host) => {
    const ours = await host.keepRunning([]);
    const peer = await host.run(["systemd-nspawn", "--register=no", "--keep-unit", "-D", host.tree, "true"]);

    expect(peer.stderr).toContain("is currently busy");
    await stop(ours);
  },
  { needs: [needs.program("systemd-nspawn")] },
);

hostTest(
  ROOTLESS,
  "another user's tree runs only where nothing is written to it",
  async (host) => {
    const flags = ["-D", host.makeTree("trees/foreign", {}, ROOT_OWNER)];
    const before = fingerprint(flags[1]);

    expect(await host.refusal(flags)).toMatch(/belongs to another user\s+Add --ephemeral/);
    expect(await host.output([...flags, "--read-only"], CAN_WRITE)).toBe("");
    expect(await host.output([...flags, "--volatile"], CAN_WRITE)).toBe("/ /etc /var");
    expect(await host.output([...flags, "--volatile=state"], CAN_WRITE)).toBe("/var");
    for (const flag of ["-x", "--volatile=overlay"]) {
      const script = `${CAN_WRITE}; echo bob:x:7:7::/: >>/etc/passwd; rm /usr/bin/probe; id -u bob`;
      expect(await host.output([...flags, flag], script)).toBe("/ /etc /usr /var 7");
    }
    expect(fingerprint(flags[1])).toEqual(before);
  },
  { needs: [needs.root] },
);
