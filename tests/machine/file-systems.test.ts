// Snapshots and copies on file systems other than the usual, and of trees of an unusual shape.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { sizeOfTree } from "../../lib/sys/disk-usage.ts";
import { until } from "../support/child.ts";
import { IS_ROOT } from "../support/player.ts";
import { ANY_ROOT, ANYONE, EVERYONE, hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS } from "./host.ts";

const REPLACE_DIRECTORIES =
  "set -e; rm -r /opt; mkdir /opt; ls /opt; mv /usr/lib /usr/moved; cat /usr/moved/os-release";
const MOUNTS = {
  ramfs: "mount -t ramfs ramfs $D",
  tmpfs: "mount -t tmpfs tmpfs $D",
  noexec: "mount -t tmpfs -o noexec tmpfs $D",
  overlay: `mkdir $D-l $D-u $D-w
    mount -t overlay -o lowerdir=$D-l,upperdir=$D-u,workdir=$D-w${IS_ROOT ? "" : ",userxattr"} overlay $D`,
};

async function mountNew(host, kind) {
  const directory = host.mkdir(kind);
  await host.administer(`D=${directory}; ${MOUNTS[kind]}; chmod 1777 $D`);
  return directory;
}

hostTest([ANY_ROOT, SINGLE_ID], "-x and --template work with the tree and TMPDIR on any file system", async (host) => {
  const tree = host.makeTree("trees/full", { "opt/old/file": "" });
  const places = [host.path("var/tmp")];
  for (const kind of ["ramfs", "tmpfs", "overlay"]) places.push(await mountNew(host, kind));

  for (const place of places) {
    const copy = join(place, "copy");
    await host.output([`--template=${tree}`, "-D", copy], "true");
    for (const TMPDIR of places) {
      const run = await host.inside(["-xD", copy], REPLACE_DIRECTORIES, { env: { TMPDIR } });
      expect({ place, TMPDIR, ...run }).toMatchObject({ place, TMPDIR, status: 0, stdout: "ID=small\n", stderr: "" });
    }
    await host.administer(`rm -r ${copy}`);
  }
  for (const place of places) expect(fs.readdirSync(host.at(place))).toEqual([]);
});

hostTest(
  [ANY_ROOT, SINGLE_ID],
  "VESSEL_SNAPSHOT=copy gives a snapshot whose directories can be renamed, on a disk that runs programs",
  async (host) => {
    const env = { VESSEL_SNAPSHOT: "copy", TMPDIR: await mountNew(host, "noexec") };
    const script = "before=$(stat -c %i /usr/lib); mv /usr/lib /usr/moved; test $before = $(stat -c %i /usr/moved)";

    await host.output(["-x"], script, { env });
    expect(host.exists(join(host.tree, "usr/moved"))).toBe(false);
  },
);

hostTest(
  EVERYONE,
  "every user can enter a copy or a snapshot, whatever the mode of the original's top",
  async (host) => {
    const user = host.caller === SINGLE_ID ? [] : ["-u", "alice"];
    for (const mode of [0o555, 0o700]) {
      fs.chmodSync(host.tree, mode);
      const template = [`--template=${host.tree}`, "-D", host.path(`trees/copy-${mode}`)];
      for (const flags of [template, ["-x"], ["--volatile=overlay"]])
        expect(await host.output([...flags, ...user], "stat -c %a /")).toBe("755");
      expect(await host.output(["-x", ...user], "stat -c %a /", { env: { VESSEL_SNAPSHOT: "copy" } })).toBe("755");
    }
  },
);

// Its paths are longer than a system call takes. So it is built from the bottom up.
const DEPTH = 1200;
const DIG = `give() { chown -R 1000 $1 2>/dev/null; }
  cd /var; mkdir -p deep; echo 12345 >deep/first; give deep; ln deep/first twin; names=$(yes level | head -100 | tr '\\n' /)
  for i in $(seq ${DEPTH / 100}); do mkdir -p new/$names; give new; mv deep new/$names; mv new deep; done`;

function withFewDescriptors(host, flags, script) {
  return host.run(["prlimit", "--nofile=128:128", ...host.command(flags, script)]);
}

hostTest(ANYONE, "a deep snapshot is removed with few descriptors, also after a kill", async (host) => {
  expect(await withFewDescriptors(host, ["-x"], DIG)).toMatchObject({ status: 0, stderr: "" });
  expect(host.leftovers()).toEqual([]);

  const machine = await host.keepRunning(["-x"], DIG);
  machine.kill("SIGKILL");
  await machine.result;
  await until(() => host.processes().length === 0);
  expect(await withFewDescriptors(host, [], "true")).toMatchObject({ status: 0, stderr: "" });
});

hostTest([ROOT, SUBORDINATE_IDS], "a deep tree is copied, measured and shifted with few descriptors", async (host) => {
  const copy = host.path("trees/copy");
  await host.output([], DIG);
  const shift = host.isRootless ? [] : ["--private-users=65536", "--private-users-ownership=chown"];

  const run = await withFewDescriptors(host, [`--template=${host.tree}`, "-D", copy, ...shift], "stat -c %h /var/twin");

  expect(run).toMatchObject({ status: 0, stdout: "2\n", stderr: "" });
  expect(sizeOfTree(join(copy, "var/deep"))).toBe(6);
  const owners = await host.administer(`find ${copy}/var/deep -printf '%U\\n' | uniq -c; rm -rf ${copy} ${host.tree}`);
  expect(owners).toBe(`${DEPTH + DEPTH / 100 + 2} ${host.isRootless ? 300_999 : 66_536}`);
});
