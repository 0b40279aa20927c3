import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { FIRST_SUBORDINATE_ID, hostTest, ROOT, ROOTLESS, SINGLE_ID, SUBORDINATE_IDS, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const MAP = "xargs </proc/self/uid_map";
const SHIFT = 65536 * 20;
/** What systemd-nspawn derives from the name "demo". */
const DEMO_SHIFT = 1011482624;

const ownerOf = (host, path) => fs.lstatSync(join(host.tree, path)).uid;

hostTest(ROOT, "each --private-users mode gives its ids", async (host) => {
  const shifted = host.makeTree("trees/shifted", {}, { uid: SHIFT, gid: SHIFT });

  expect(await host.output(["--private-users=no"], MAP)).toBe("0 0 4294967295");
  expect(await host.output(["--private-users=identity"], MAP)).toBe("0 0 65536");
  expect(await host.output(["--private-users=1"], MAP)).toBe("0 1 65536");
  expect(await host.output([`--private-users=${SHIFT}:10`], `${MAP}; stat -c %u /etc`)).toBe(`0 ${SHIFT} 10\n65534`);
  expect(await host.output(["--private-users", "-D", shifted], `${MAP}; stat -c %u /etc`)).toBe(`0 ${SHIFT} 65536\n0`);
  expect(await host.output(["--private-users=pick", "-D", shifted], MAP)).toBe(`0 ${SHIFT} 65536`);
  fs.chownSync(shifted, SHIFT, 0);
  expect(await host.refusal(["--private-users=yes", "-D", shifted])).toContain("different ranges");
});

hostTest(ROOT, "-U picks a range from the name, and another where that is taken", async (host) => {
  const flags = ["-U", "-x", "-M", "demo"];
  const first = await host.keepRunning(flags, MAP);

  expect(first.stdout).toStartWith(`0 ${DEMO_SHIFT} 65536`);
  expect(await host.output(flags, MAP)).not.toContain(String(DEMO_SHIFT));
  await stop(first);
  host.addUser("occupant", DEMO_SHIFT, "/");
  expect(await host.output(flags, MAP)).not.toContain(String(DEMO_SHIFT));
});

hostTest(ROOT, "an ID-mapped root leaves the owners on disk as the container sees them", async (host) => {
  for (const flags of [["-U"], [`--private-users=${SHIFT}`, "--private-users-ownership=map"]]) {
    const script = "touch /etc/new; chown 1000 /etc/new; stat -c %u /etc /tmp /dev/null /run/host /etc/resolv.conf";

    expect(await host.output(flags, script)).toBe("0\n0\n0\n0\n0");
    expect(["etc", "etc/new", "etc/resolv.conf"].map((path) => ownerOf(host, path))).toEqual([0, 1000, 0]);
  }
});

hostTest(ROOT, "-U goes with every kind of root", async (host) => {
  const before = fingerprint(host.tree);

  for (const flag of ["-x", "--read-only", "--volatile=yes", "--volatile=state", "--volatile=overlay"]) {
    expect(await host.output(["-U", flag, "--private-network"], "stat -c %u / /usr /var /tmp")).toBe("0\n0\n0\n0");
  }
  expect(await host.output(["-U", "-x", "-u", "alice"], "touch ~/file; stat -c %u ~/file")).toBe("1000");
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest(
  ROOT,
  "chown shifts owners and ACLs, keeps set-id bits, and can be undone",
  async (host) => {
    const outside = host.write("outside", "");
    await host.administer(`cd ${host.tree}/var; touch file; chown 12:34 file; chmod 4755 file; setfacl -m u:77:r file
      ln -s ${outside} link`);
    const quiet = ["--resolv-conf=off", "--timezone=off"];
    const before = fingerprint(host.tree);

    const flags = [...quiet, `--private-users=${SHIFT}`, "--private-users-ownership=chown"];
    expect(await host.output(flags, "stat -c '%u:%g %a' /var/file")).toBe("12:34 4755");
    expect(["", "var/file", "var/link"].map((path) => ownerOf(host, path))).toEqual([SHIFT, SHIFT + 12, SHIFT]);
    expect(await host.administer(`getfacl -n ${host.tree}/var/file`)).toContain(`user:${SHIFT + 77}:r`);
    expect(fs.statSync(outside).uid).toBe(PLAYER.uid);
    expect(await host.refusal(["--private-users=65536", "--private-users-ownership=map"])).toContain("shifted");

    await host.output([...quiet, "--private-users=0", "--private-users-chown"], "true");
    expect(fingerprint(host.tree)).toEqual(before);
    expect(await host.refusal(["--private-users=1000", "--private-users-chown"])).toContain("multiple of 65536");
  },
  { needs: [needs.program("setfacl")] },
);

hostTest(ROOT, "where ids cannot be mapped, auto changes the owners and map fails", async (host) => {
  const tree = join(host.mkdir("memory"), "tree");
  await host.administer(`mount -t ramfs ramfs ../memory; cp -a ${host.tree} ${tree}`);
  const flags = ["-D", tree, `--private-users=${SHIFT}`];

  expect(await host.refusal([...flags, "--private-users-ownership=map"])).toContain("no ID-mapped mounts");
  expect(await host.output([...flags, "--private-users-ownership=auto", "-x"], "stat -c %u /etc")).toBe("0");
  expect(fs.statSync(host.at(tree)).uid).toBe(0);
  expect(await host.output([...flags, "--private-users-ownership=auto"], "stat -c %u /etc")).toBe("0");
  expect(fs.statSync(host.at(tree)).uid).toBe(SHIFT);
});

hostTest(ROOT, "each ID mapping of a bind shows its owners", async (host) => {
  const share = host.mkdir("share");
  fs.chownSync(host.mkdir(join(host.tree, "owned")), 1000, 1000);
  const owner = (target, option, script = "") =>
    host.output(["-U", `--bind=${share}:${target}:${option}`], `${script}\nstat -c %u ${target}`);

  expect(await owner("/mnt", "noidmap")).toBe("65534");
  expect(await owner("/mnt", "idmap")).toBe(String(PLAYER.uid));
  expect(await owner("/mnt", "rootidmap", "touch /mnt/made")).toBe("0");
  expect(fs.statSync(join(share, "made")).uid).toBe(PLAYER.uid);
  expect(await owner("/owned", "owneridmap")).toBe("1000");
  expect(await host.refusal(["-U", "--bind=/proc:/mnt:idmap"])).toContain("no ID-mapped mounts");
});

hostTest(
  ROOT,
  "--bind-user brings an account that nss-systemd finds, with its home",
  async (host) => {
    fs.appendFileSync(host.at("/etc/shadow"), "player:$6$salt$hash:1::::::\n");
    const flags = ["-xUD", host.bookworm, "--bind-user=player"];
    const script =
      "getent passwd player; getent shadow player | cut -d: -f2; stat -c %a /run/host/userdb/player.user-*";

    expect(await host.output(flags, script)).toMatch(
      /^player:x:60514:60514:.*:\/run\/host\/home\/player:.*\n\$6\$salt\$hash\n600$/,
    );
    expect(await host.output([...flags, "-u", "player"], "touch ~/made; id -un")).toBe("player");
    expect(fs.statSync(host.path("home/made")).uid).toBe(PLAYER.uid);
  },
  { needs: [needs.tree(needs.BOOKWORM)] },
);

hostTest(ROOT, "--bind-user refuses whom it cannot bring", async (host) => {
  host.addUser("alice", 62000, host.home);

  expect(await host.refusal(["-U", "--bind-user=root"])).toContain("root and nobody");
  expect(await host.refusal(["-U", "--bind-user=absent"])).toContain("no such user");
  expect(await host.refusal(["-U", "--bind-user=alice"])).toContain("of that name");
  expect(await host.refusal(["--private-users=identity", "--bind-user=player"])).toContain("already");
});

hostTest(SINGLE_ID, "the caller is root, and no other id exists", async (host) => {
  expect(await host.output(["-U"], "id -u; touch /new; chown 1 /new 2>/dev/null || cat /proc/self/setgroups")).toBe(
    "0\ndeny",
  );
  expect(ownerOf(host, "new")).toBe(PLAYER.uid);
});

hostTest(SUBORDINATE_IDS, "the caller is root, and their subordinate ids follow", async (host) => {
  await host.output([], "touch /mine /hers; chown 1000 /hers");

  expect([ownerOf(host, "mine"), ownerOf(host, "hers")]).toEqual([PLAYER.uid, FIRST_SUBORDINATE_ID + 999]);
});

hostTest(SUBORDINATE_IDS, "where newuidmap fails, a warning says so and a single id serves", async (host) => {
  await host.administer("mount --bind /bin/false $(command -v newuidmap)");

  expect(await host.inside([], "id -u")).toMatchObject({ stdout: "0\n", stderr: expect.stringContaining("single id") });
});

hostTest(ROOTLESS, "what needs root is refused with that reason", async (host) => {
  for (const flags of [
    [`--private-users=${SHIFT}`],
    ["-U", "--private-users-ownership=chown"],
    ["-U", "--private-users-ownership=map"],
    ["-U", "--bind-user=daemon"],
    [`--bind=${host.home}:/mnt:idmap`],
    ["-xD", "/"],
  ]) {
    expect(await host.refusal(flags)).toContain("without root: ");
  }
});

hostTest(SINGLE_ID, "where user namespaces are turned off, the error names the setting", async (host) => {
  const script = 'echo 0 >/proc/sys/user/max_user_namespaces; exec setpriv --bounding-set=-all "$@"';
  const run = await host.run(["unshare", "--map-root-user", "sh", "-c", script, "sh", ...host.command([], "true")]);

  expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining("user.max_user_namespaces") });
});
