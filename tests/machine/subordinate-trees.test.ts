// Trees whose root is a subordinate id of the user's, as `mmdebstrap --mode=unshare` and LXC make them.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { file, program } from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { FIRST_SUBORDINATE_ID as FIRST, hostTest, SUBORDINATE_IDS, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const OWNERS = "busybox stat -c %u:%g / /etc/shadow /usr/bin/probe /home/alice /run/host /dev /tmp | busybox xargs";
const AS_MEANT = "0:0 0:42 0:0 1000:1000 0:0 0:0 0:0";

/** Every id is `first` higher than inside, that of the top directory too, and the user can neither write nor read all. */
function useSubordinateTree(host, first = FIRST) {
  const files = { "etc/shadow": "root:secret:::::::\n", "home/alice/diary": "private\n" };
  host.tree = host.makeTree("trees/other", files, { uid: first, gid: first });
  const set = (path, uid, gid, mode) => {
    fs.chownSync(join(host.tree, path), first + uid, first + gid);
    fs.chmodSync(join(host.tree, path), mode);
  };
  set("etc/shadow", 0, 42, 0o640);
  set("home/alice/diary", 1000, 1000, 0o600);
  set("home/alice", 1000, 1000, 0o700);
  set("usr/bin/probe", 0, 0, 0o4755);
  fs.chmodSync(host.path("trees"), 0o700);
}

function ownerOnHost(path) {
  const { uid, gid } = fs.lstatSync(path);
  return [uid, gid];
}

hostTest(SUBORDINATE_IDS, "such a tree runs writable, and new files fit those that it has", async (host) => {
  useSubordinateTree(host);
  expect(await host.output([], `${OWNERS}; cat /etc/shadow; echo >/etc/new`)).toBe(`${AS_MEANT}\nroot:secret:::::::`);
  expect(await host.output(["--user=alice"], "cat ~/diary; echo >~/new")).toBe("private");
  expect(ownerOnHost(join(host.tree, "etc/new"))).toEqual([FIRST, FIRST]);
  expect(ownerOnHost(join(host.tree, "home/alice/new"))).toEqual([FIRST + 1000, FIRST + 1000]);
});

hostTest(SUBORDINATE_IDS, "its snapshots are whole, and leave it as it is", async (host) => {
  useSubordinateTree(host);
  await host.output([], ":");
  const before = fingerprint(host.tree);
  const script = `${OWNERS}; busybox stat -c %a /usr/bin/probe; echo more >>/home/alice/diary; cat /home/alice/diary`;
  for (const [flag, snapshot] of [["-x"], ["-x", "copy"], ["--volatile=overlay"]])
    expect(await host.output([flag], script, { env: { VESSEL_SNAPSHOT: snapshot } })).toBe(
      `${AS_MEANT}\n4755\nprivate\nmore`,
    );
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest(
  SUBORDINATE_IDS,
  "--template copies it whole",
  async (host) => {
    useSubordinateTree(host);
    await host.output([], ":");
    await host.administer(`setcap -n ${FIRST} cap_net_raw=ep ${host.tree}/usr/bin/busybox; chmod 555 ${host.tree}`);
    const [template, copy] = [host.tree, host.path("trees/copy")];
    expect(await host.output([`--template=${template}`, "-D", copy], OWNERS)).toBe(AS_MEANT);
    expect(fingerprint(copy)).toEqual(fingerprint(template));
    expect(await host.administer(`getcap -n ${copy}/usr/bin/busybox`)).toEndWith(`cap_net_raw=ep [rootid=${FIRST}]`);
  },
  { needs: [program("setcap")] },
);

hostTest(SUBORDINATE_IDS, "its root can use the user's files, temporary mounts and a console", async (host) => {
  useSubordinateTree(host);
  host.write("game/share/note", "mine\n", 0o600);
  const script = "cat /mnt/note; echo >>/mnt/note; busybox stat -c %u /mnt /srv; echo >/srv/new";
  expect(await host.output(["--bind=share:/mnt", "--bind=:/srv"], script)).toBe("mine\n65536\n0");
  const { stdout } = await host.spawn(["-q", "-D", host.tree, "--console=read-only", "-a", "id", "-u"]);
  expect(stdout.trim()).toBe("0");
});

hostTest(
  SUBORDINATE_IDS,
  "its journal can be forwarded",
  async (host) => {
    useSubordinateTree(host);
    const script = "test -S /run/host/journal/socket && busybox stat -c %u /run/host/journal";
    expect(await host.output([`--forward-journal=${host.path("home/other.journal")}`], script)).toBe("0");
  },
  { needs: [file("/usr/lib/systemd/systemd-journal-remote")] },
);

hostTest(SUBORDINATE_IDS, "its owner enters it as root", async (host) => {
  useSubordinateTree(host);
  const machine = await host.keepRunning(["-M", "other"]);
  const entered = await host.vessel(["enter", "other", "sh", "-c", "id -u; cat /etc/shadow"]);
  expect(entered).toMatchObject({ stdout: "0\nroot:secret:::::::\n", stderr: "" });
  await stop(machine);
});

hostTest(SUBORDINATE_IDS, "its top may be the user's, and its root in any block of their ranges", async (host) => {
  for (const path of ["/etc/subuid", "/etc/subgid"]) host.put(path, `player:${FIRST}:65536\nplayer:500000:200000\n`);
  useSubordinateTree(host, 500_000 + 65_536);
  expect(await host.output([], OWNERS)).toBe(AS_MEANT);
  fs.chownSync(host.tree, PLAYER.uid, PLAYER.gid);
  expect(await host.output([], "echo >/new; busybox stat -c %u:%g /etc/shadow /new")).toBe("0:42\n0:0");
});

hostTest(SUBORDINATE_IDS, "a tree in another user's range is still theirs", async (host) => {
  useSubordinateTree(host, FIRST + 65_536);
  expect(await host.refusal([])).toContain("it belongs to another user");
});
