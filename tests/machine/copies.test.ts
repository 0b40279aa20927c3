// --ephemeral and --template.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import * as needs from "../support/needs.ts";
import { ANY_ROOT, ANYONE, hostTest, ROOT, ROOT_OWNER, SINGLE_ID, SUBORDINATE_IDS, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const ROOT_TYPE = "awk '$2 == \"/\" { type = $3 } END { print type }' /proc/mounts";
const VANDALISE = "echo changed >/etc/passwd; rm /usr/bin/probe; mv /usr/lib /usr/moved; mkdir -m 0 /locked";
const AS_ROOT = { needs: [needs.root] };

hostTest(ANYONE, "-x lays an overlay over the tree, which stays as it was", async (host) => {
  const before = fingerprint(host.tree);

  expect(await host.output(["-x"], `${ROOT_TYPE}; ${VANDALISE}; cat /etc/passwd`)).toBe("overlay\nchanged");
  expect(await host.output(["--ephemeral"], "hostname")).toMatch(/^small-[\da-f]{16}$/);
  expect(await host.output(["-x", "-M", "named"], "hostname")).toBe("named");
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest([ANY_ROOT, SINGLE_ID], "the changes of -x are on disk, where nobody else can reach them", async (host) => {
  const machine = await host.keepRunning(["-x"], "echo secret >/note");
  const scratch = host.path("var/tmp", host.list("var/tmp")[0]);

  expect(fs.statSync(scratch).mode & 0o777).toBe(0o700);
  expect(host.read(join(scratch, "0/upper/note"))).toBe("secret\n");
  await stop(machine);
});

hostTest(SUBORDINATE_IDS, "-x removes what other ids of the container made", async (host) => {
  expect(await host.output(["-x"], "mkdir -m 700 /d; touch /d/f; chown -R 1000:1000 /d; stat -c %u /d/f")).toBe("1000");
});

hostTest(ROOT, "-x runs the host's own root directory", async (host) => {
  const marker = host.write("marker", "host\n");
  const script = `${ROOT_TYPE}; test -x /usr/bin/env && touch /usr/made-by-a-snapshot`;

  expect(await host.output(["-D", "/", "-x", `--bind-ro=${marker}`], script)).toBe("overlay");
  expect(fs.existsSync("/usr/made-by-a-snapshot")).toBe(false);
});

hostTest([ANY_ROOT, SINGLE_ID], "-x copies a tree that another container is writing", async (host) => {
  const writer = await host.keepRunning([], "echo first >/etc/note");
  const snapshot = await host.keepRunning(["-x"], `${ROOT_TYPE}; cat /etc/note`);

  expect(snapshot.stdout).toMatch(/^(?!overlay)\w+\nfirst/);
  await Promise.all([stop(writer), stop(snapshot)]);
});

hostTest(ANYONE, "-x copies where the kernel refuses an overlay", async (host) => {
  // No overlay can have its upper layer on another, as in many a CI container.
  const nested = host.mkdir("nested");
  const [upper, work] = [host.mkdir("upper"), host.mkdir("work")];
  await host.administer(`mount -t overlay -o lowerdir=../trees,upperdir=${upper},workdir=${work} overlay ${nested}`);
  const flags = ["-xD", join(nested, "small")];

  const run = await host.spawn([...flags, "sh", "-c", `${VANDALISE}; cat /etc/passwd`], { env: { TMPDIR: nested } });

  expect(run.stderr).toContain("copying the tree instead");
  expect(run).toMatchObject({ status: 0, stdout: "changed\r\n" });
  expect(host.list(upper)).toEqual([]);
});

hostTest([ANY_ROOT, SINGLE_ID], "snapshots and copies leave out what is mounted in the tree", async (host) => {
  await host.administer(`mount -t tmpfs tmpfs ${host.tree}/mnt; touch ${host.tree}/mnt/mounted`);

  expect(await host.output([], "ls /mnt")).toBe("mounted");
  expect(await host.output(["-x"], "ls /mnt")).toBe("");
  expect(await host.output([`--template=${host.tree}`, "-D", host.path("trees/copy")], "ls /mnt")).toBe("");
});

hostTest(ANYONE, "--template makes the tree once, and then leaves it alone", async (host) => {
  const flags = [`--template=${host.tree}`, "-D", host.path("trees/new/copy"), "--resolv-conf=off", "--timezone=off"];
  const before = fingerprint(host.tree);

  await host.output(flags, "true");
  expect(fingerprint(flags[2])).toEqual(before);
  await host.output(flags, "echo mine >/etc/note");
  expect(await host.output(flags, "cat /etc/note")).toBe("mine");
  expect(fingerprint(host.tree)).toEqual(before);
  expect(host.list("trees/new")).toEqual(["copy"]);
});

hostTest(
  ROOT,
  "a copy keeps owners, set-id bits, links, nodes, times, holes, ACLs and file capabilities",
  async (host) => {
    await host.administer(`cd ${host.tree}/var; echo x >file; chown 12:34 file; chmod 6755 file; ln file twin
      setcap cap_net_raw=ep file; mkfifo fifo; mknod null c 1 3; ln -s /nowhere link; chown -h 5:6 link
      mkdir shared; setfacl -m u:77:rwx,d:g:88:rx shared; touch shared/old; setfacl -b shared/old
      echo start >sparse; truncate -s 64M sparse; echo middle >>sparse; truncate -s 128M sparse
      touch -hd 2001-02-03 * shared/old`);
    const describe = (tree) =>
      host.administer(`cd ${tree}/var; stat -c '%n %a %u:%g %h %F %t:%T %Y %s' *; getcap file; getfacl -Rn shared
        cksum sparse; test $(stat -c %b sparse) -lt 1000`);

    expect((await host.spawn([`--template=${host.tree}`, "-M", "copy", "true"])).status).toBe(0);
    expect(await describe("/var/lib/machines/copy")).toBe(await describe(host.tree));
  },
  { needs: [needs.program("setfacl", "setcap")] },
);

hostTest(SUBORDINATE_IDS, "a copy keeps the owners that the container gave", async (host) => {
  await host.output([], "mkdir -m 700 /home/alice; echo hers >/home/alice/file; chown -R 1000:1000 /home/alice");
  const flags = [`--template=${host.tree}`, "-D", host.path("trees/copy")];

  expect(await host.output(flags, "stat -c %u /home/alice/file; cat /home/alice/file")).toBe("1000\nhers");
});

hostTest(
  SINGLE_ID,
  "a copy of another user's tree is the caller's, without what they may not read",
  async (host) => {
    const foreign = host.makeTree("trees/foreign", { "etc/shadow": "secret" }, ROOT_OWNER);
    fs.chmodSync(join(foreign, "etc/shadow"), 0o600);

    const run = await host.inside(
      [`--template=${foreign}`, "-D", host.path("trees/copy")],
      "touch /usr/new; ls /etc/sh*",
    );

    expect(run.stderr).toMatch(/Skipped .*etc\/shadow/);
    expect(host.exists("trees/copy/usr/new")).toBe(true);
    expect(host.exists("trees/copy/etc/shadow")).toBe(false);
  },
  AS_ROOT,
);

hostTest(SINGLE_ID, "-x with --template runs a snapshot of the template", async (host) => {
  expect((await host.spawn(["-Px", `--template=${host.tree}`, "sh", "-c", "touch /new"])).status).toBe(0);
  expect(host.list("trees")).toEqual(["small"]);
  expect(host.exists("trees/small/new")).toBe(false);
});

hostTest(ANY_ROOT, "a copy that fills the disk says so, and leaves nothing", async (host) => {
  const disk = host.mkdir("disk");
  await host.administer(`mount -t tmpfs -o size=1m tmpfs ${disk}`);

  expect(await host.refusal([`--template=${host.tree}`, "-D", join(disk, "copy")])).toMatch(/no space/);
  expect(host.list(host.at(disk))).toEqual([]);
});

async function mountNew(host, type) {
  const disk = host.mkdir("disk");
  await host.administer(`truncate -s 320M image; mkfs.${type} -q image; mount -o loop image ${disk}`);
  return disk;
}

hostTest(
  ROOT,
  "--template takes a snapshot of a btrfs subvolume",
  async (host) => {
    const disk = await mountNew(host, "btrfs");
    await host.administer(`btrfs subvolume create ${disk}/base; cp -a ${host.tree}/. ${disk}/base`);

    await host.output([`--template=${disk}/base`, "-D", `${disk}/copy`], "touch /new");

    expect(await host.administer(`btrfs subvolume show ${disk}/base`)).toMatch(/Snapshot\(s\):\s+copy/);
    expect(host.exists(host.at(`${disk}/base/new`))).toBe(false);
  },
  { needs: [needs.program("mkfs.btrfs")] },
);

hostTest(
  ROOT,
  "--template shares blocks where there are reflinks",
  async (host) => {
    const disk = await mountNew(host, "xfs");
    await host.administer(`cp -a ${host.tree} ${disk}/base`);

    await host.output([`--template=${disk}/base`, "-D", `${disk}/copy`], "true");

    expect(await host.administer(`filefrag -v ${disk}/copy/usr/bin/busybox`)).toContain("shared");
  },
  { needs: [needs.program("mkfs.xfs", "filefrag")] },
);
