// --bind-user without root, on each kind of tree.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { asPlayer, PLAYER } from "../support/player.ts";
import { FIRST_SUBORDINATE_ID as FIRST, hostTest, SINGLE_ID, SUBORDINATE_IDS, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const BIND = "--bind-user=player";
const AS_PLAYER = [BIND, "--user=player"];
const OWNERS = "busybox stat -c %U:%G:%a /usr/bin/probe /home/alice /run/host/home/player | busybox xargs";
const AS_MEANT = "root:root:4755 alice:alice:755 player:player:755";
const WITH_ROOT = { needs: [needs.root] };

/** Its root is the user's own id, unless `kind` says otherwise. Returns its fingerprint. */
async function prepareTree(host, kind = "own") {
  // Only a host of the test's own has the account "player".
  if (!host.canBeIsolated) needs.demand(needs.root);
  if (kind === "subordinate") host.tree = host.makeTree("trees/other", {}, { uid: FIRST, gid: FIRST });
  await host.output(
    [],
    "busybox mkdir /home/alice; busybox chown 1000:1000 /home/alice; busybox chmod 4755 /bin/probe",
  );
  return fingerprint(host.tree);
}

function ownerOnHost(path) {
  const { uid, gid } = fs.lstatSync(path);
  return { uid, gid };
}

for (const kind of ["own", "subordinate"]) {
  hostTest(SUBORDINATE_IDS, `in a tree with ${kind} root, the user is themselves and root is root`, async (host) => {
    const before = await prepareTree(host, kind);
    for (const [index, flags] of [[], ["-x"], ["--read-only"], ["--volatile=overlay"]].entries()) {
      const script = `id -un; id -Gn; ${OWNERS}; echo >~/${index}; test -w /etc || echo closed`;
      const shown = await host.output([...AS_PLAYER, "--bind-user-group=crew", ...flags], script);
      expect(shown).toBe(`player\nplayer crew\n${AS_MEANT}\nclosed`);
      expect(ownerOnHost(join(host.home, String(index)))).toEqual(PLAYER);
    }
    expect(await host.output([BIND], "id -un; busybox su player -c 'echo >~/by-su; id -un'")).toBe("root\nplayer");
    expect(ownerOnHost(join(host.home, "by-su"))).toEqual(PLAYER);
    expect(fingerprint(host.tree)).toEqual(before);
  });

  hostTest(SUBORDINATE_IDS, `a tree with ${kind} root keeps what root and the user made in it`, async (host) => {
    await prepareTree(host, kind);
    const script =
      "echo bob:x:1001:1001::/:/bin/sh >>/etc/passwd; echo >/roots; echo >/mine; busybox chown player /mine";
    await host.output([BIND], script);
    expect(await host.output([], "busybox stat -c %U /roots; busybox cut -d: -f1 /etc/passwd")).toBe(
      "root\nroot\nalice\nbob",
    );
    expect(await host.output(AS_PLAYER, "busybox stat -c %U /roots /mine")).toBe("root\nplayer");
  });
}

hostTest(SUBORDINATE_IDS, "another user's tree takes the user too", async (host) => {
  host.tree = host.makeTree("trees/roots", {}, { uid: 0, gid: 0 });
  for (const flag of ["-x", "--read-only"])
    expect(await host.output([...AS_PLAYER, flag], "id -un; echo >~/new; test -O /etc || echo not mine")).toBe(
      "player\nnot mine",
    );
});

hostTest(
  SINGLE_ID,
  "the one id is the user's, unless root is asked for",
  async (host) => {
    await host.output([], ":");
    const before = fingerprint(host.tree);
    expect(await host.output([BIND], "id -un; echo $HOME; echo >~/new")).toBe("player\n/run/host/home/player");
    expect(ownerOnHost(join(host.home, "new"))).toEqual(PLAYER);
    expect(await host.output([BIND, "--user=root"], "id -un")).toBe("root");
    expect(fingerprint(host.tree)).toEqual(before);
  },
  WITH_ROOT,
);

hostTest(SUBORDINATE_IDS, "a dry run changes nothing, and a running machine can be entered", async (host) => {
  const before = await prepareTree(host);
  const { stdout } = await host.inside([...AS_PLAYER, "--dry-run"], ":");
  expect(stdout).toContain("{inside=60514 outside=0 count=1}");
  expect(fingerprint(host.tree)).toEqual(before);
  const machine = await host.keepRunning([BIND, "-M", "mine"]);
  expect((await host.vessel(["enter", "mine", "sh", "-c", `id -un; ${OWNERS}`])).stdout).toBe(`root\n${AS_MEANT}\n`);
  await stop(machine);
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest(SUBORDINATE_IDS, "after SIGKILL the tree still runs, and the next start restores it", async (host) => {
  const before = await prepareTree(host);
  const machine = await host.keepRunning([BIND]);
  machine.kill("SIGKILL");
  await until(() => host.processes().length === 0);
  expect(await host.output(["-x"], "busybox stat -c %U /bin/probe /home/alice")).toBe("root\nalice");
  await host.output([], ":");
  expect(ownerOnHost(join(host.tree, "etc"))).toEqual(PLAYER);
  await host.output([BIND], ":");
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest(
  SUBORDINATE_IDS,
  "wherever the change of owners is killed, nothing is lost",
  async (host) => {
    await prepareTree(host);
    const setUp = "echo >/mine; busybox chown player:player /mine";
    await host.output([BIND], setUp);
    await host.administer(`setcap -n ${PLAYER.uid} cap_net_raw=ep ${host.tree}/usr/bin/busybox`);
    const before = fingerprint(host.tree);
    // Run by the player, strace would take the privileges of newuidmap.
    for (const [call, nth] of [
      ["fchownat", 1],
      ["fchownat", 15],
      ["fchmodat", 1],
      ["setxattr", 1],
      ["syncfs", 1],
      ["syncfs", 2],
    ]) {
      const strace = ["strace", "-fqq", "-o/dev/null", `-e${call}`, `-einject=${call}:signal=KILL:when=${nth}`];

      const run = await host.run([...strace, ...asPlayer(host.command([BIND], ":"))], { root: true });
      expect({ call, nth, wasKilled: run.status !== 0 }).toEqual({ call, nth, wasKilled: true });
      await host.output([BIND], ":");
      expect(fingerprint(host.tree)).toEqual(before);
      expect(await host.administer(`getcap ${host.tree}/usr/bin/busybox`)).toEndWith("cap_net_raw=ep");
    }
  },
  { needs: [needs.program("strace", "setcap")] },
);

hostTest(SUBORDINATE_IDS, "what would harm the tree or other files is refused", async (host) => {
  const before = await prepareTree(host);
  fs.linkSync(join(host.tree, "etc/group"), host.path("outside"));
  expect(await host.refusal([BIND])).toContain('"/etc/group" has a hard link outside the tree');
  expect(await host.output([BIND, "-x"], "id -un player")).toBe("player");
  expect(fingerprint(host.tree)).toEqual(before);
  fs.rmSync(host.path("outside"));
  await host.output([], "busybox chown 65536 /mnt");
  expect(await host.refusal([BIND])).toContain('needs the id 65536, which "/mnt" has');
  await host.output([], "busybox chown 0 /mnt; echo player:x:5:5::/:/bin/sh >>/etc/passwd");
  expect(await host.refusal([BIND])).toContain("has a user or group of that name");
  expect(ownerOnHost(host.tree)).toEqual(PLAYER);
  expect(await host.refusal(["--bind-user=daemon"])).toContain("can bind only themselves");
});
