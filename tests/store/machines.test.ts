// `vessel machines`, with remove and export.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { EVERYONE, FIRST_SUBORDINATE_ID, hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS, stop } from "../machine/host.ts";
import { Terminal } from "../machine/terminal.ts";
import { until } from "../support/child.ts";
import {
  describeTree,
  imported,
  machinesOf,
  makeSource,
  modeAndOwner,
  refusal,
  stored,
  TOOLS,
  treeOf,
} from "./support.ts";

async function importSource(host, change = ":") {
  const source = await makeSource(host);
  await host.administer(`(cd ${source}; ${change}); tar -C ${source} --xattrs --sparse -cf a.tar .`);
  await imported(host, ["a.tar"]);
}

const listing = async (host) => JSON.parse((await host.vessel(["machines", "--json"])).stdout);
const diskUsage = async (host, path) =>
  Number.parseInt(await host.administer(`du -sB1 ${path}`), 10) - fs.statSync(path).blocks * 512;

hostTest(
  EVERYONE,
  "machines lists each tree with its system, its size and its state",
  async (host) => {
    expect((await host.vessel(["machines"])).stdout).toContain('Use "vessel import" to create one');
    await importSource(
      host,
      `printf 'PRETTY_NAME="Small \\\\"1\\\\" \\033[1m"' >usr/lib/os-release; truncate -s 1G var/holes`,
    );
    host.write(treeOf(host, "a.nspawn"), "");
    const path = `${machinesOf(host).inside}/a`;
    const bytes = await diskUsage(host, treeOf(host, "a"));

    expect(await listing(host)).toEqual([{ name: "a", path, system: 'Small "1" \x1b[1m', bytes, state: "stopped" }]);
    expect((await host.vessel(["machines"])).stdout).toMatch(
      /^NAME +STATE +SIZE +SYSTEM\na +stopped +[\d.]+ MiB +Small "1" \\x1b\[1m\n$/,
    );
    const machine = await host.keepRunning(["-D", path]);
    expect(await listing(host)).toMatchObject([{ state: "running" }]);
    for (const words of ["remove --yes a", "export a out.tar"])
      expect(await refusal(host, `vessel machines ${words}`)).toMatch(/it is in use\n.*vessel stop a/);
    await stop(machine);
    expect(await refusal(host, "vessel machines remve a", 2)).toContain("Did you mean machines remove?");
  },
  TOOLS,
);

hostTest(
  EVERYONE,
  "remove asks, and deletes whichever ids own the files, but nothing that a link leads to",
  async (host) => {
    const kept = host.write("outside/kept", "");
    await importSource(host, `ln -s ${host.path("outside")} home/alice/out`);
    host.symlink(host.path("outside"), treeOf(host, "linked"));

    for (const input of ["</dev/null", "<&-", "<<<n", "<<<yesterday"])
      expect(await refusal(host, `vessel machines remove a ${input}`)).toMatch(/not confirmed\n.*--yes/);
    for (const name of ["..", ".", "a/usr", "b"]) await refusal(host, `vessel machines remove --yes ${name}`);
    using terminal = new Terminal(host, [host.executable, "machines", "remove", "a"]);
    await terminal.shows("[y/N]");
    terminal.type("y\n");
    expect((await terminal.program.result).status).toBe(0);
    expect((await host.vessel(["machines", "remove", "-y", "linked"])).stdout).toContain("only the link");
    expect([stored(host), host.exists(kept)]).toEqual([[], true]);
  },
  TOOLS,
);

hostTest(
  [ROOT, SUBORDINATE_IDS],
  "a tree with a mount in it is neither removed nor exported",
  async (host) => {
    const kept = host.write("outside/kept", "");
    await importSource(host);
    await host.administer(`mount --bind ${host.path("outside")} ${machinesOf(host).inside}/a/mnt`);

    for (const words of ["remove --yes a", "export a"])
      expect(await refusal(host, `vessel machines ${words}`)).toMatch(/something is mounted on ".*\/a\/mnt"/);
    expect([kept, treeOf(host, "a", "etc/shadow")].map((path) => host.exists(path))).toEqual([true, true]);
  },
  TOOLS,
);

hostTest(
  SUBORDINATE_IDS,
  "files of another user stop an export, and are named after a removal",
  async (host) => {
    await importSource(host);
    await host.administer(`cd ${machinesOf(host).path}; mkdir -p roots/usr a/var/roots/in; chmod 700 a/var/roots`);

    expect(await refusal(host, "vessel machines remove -y roots")).toContain("not one of yours");
    expect(await refusal(host, "vessel machines export a out.tar")).toContain("./var/roots: Cannot open");
    expect(host.list("game")).toEqual(["a.tar"]);
    expect(await host.vessel(["machines", "remove", "-y", "a"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("What is left of it is in"),
    });
  },
  TOOLS,
);

hostTest(
  EVERYONE,
  "an export imports the same",
  async (host) => {
    await importSource(host, "truncate -s 20M var/holes; setfacl -d -m u:0:rx var; touch .wh.plain manifest.json");
    const script = `set -e; vessel machines export a b.tar.zst; vessel import b.tar.zst
    vessel machines export a | vessel import - c; vessel machines export --compression=gzip b - | gunzip >b.tar
    diff <(vessel machines export c | tar -tv) <(tar -tvf b.tar); zstd -tq b.tar.zst`;

    expect(await host.sh(script)).toMatchObject({ status: 0, stderr: "" });
    expect(await describeTree(host, treeOf(host, "b"))).toBe(await describeTree(host, treeOf(host, "a")));
    expect(fs.statSync(treeOf(host, "b", "var/holes")).blocks).toBe(0);
    expect(modeAndOwner(host.path("game/b.tar.zst"))).toEqual([0o600, host.caller.owner.uid, host.caller.owner.gid]);
    // The tarball has the machine's ids, and not those of the host.
    const unpacked = await host.administer(`mkdir out; tar -C out --xattrs --xattrs-include='*' -xf b.tar
    getcap -n out/usr/bin/ping; stat -c %u:%g out/etc/shadow`);
    expect(unpacked).toBe(`out/usr/bin/ping cap_net_raw=ep\n0:${host.caller === SINGLE_ID ? 0 : 42}`);
  },
  TOOLS,
);

hostTest(
  SUBORDINATE_IDS,
  "a tree whose root is a subordinate id is listed, exported and removed",
  async (host) => {
    await importSource(host);
    const theirs = host.mkdir(treeOf(host, "theirs"));
    fs.chownSync(theirs, FIRST_SUBORDINATE_ID, FIRST_SUBORDINATE_ID);
    const range = `${FIRST_SUBORDINATE_ID},0,65536`;
    const unshare = `unshare --map-users=${range} --map-groups=${range} --setuid=0 --setgid=0`;
    expect(await host.sh(`env -C ${theirs} ${unshare} tar --xattrs --xattrs-include='*' -x <a.tar`)).toMatchObject({
      status: 0,
    });
    fs.chmodSync(host.home, 0o700);

    expect((await listing(host))[1]).toMatchObject({ system: "small", bytes: await diskUsage(host, theirs) });
    expect(await host.sh("vessel machines export theirs | vessel import - ours")).toMatchObject({
      status: 0,
      stderr: "",
    });
    expect(await describeTree(host, treeOf(host, "ours"))).toBe(await describeTree(host, treeOf(host, "a")));
    expect(await host.sh("vessel machines remove -y theirs")).toMatchObject({ status: 0, stderr: "" });
    expect(stored(host)).toEqual(["a", "ours"]);
  },
  TOOLS,
);

hostTest(
  SINGLE_ID,
  "an export replaces a file only when asked to, and only when it is whole",
  async (host) => {
    await importSource(host);
    host.write("game/old.tar", "old");
    await host.administer("mkdir full; mount -t tmpfs -o size=64K tmpfs full; echo old >full/a.tar");

    expect(await refusal(host, "vessel machines export a old.tar")).toContain("--force");
    expect(await refusal(host, "vessel machines export -f a full/a.tar")).toContain("no space is left on the device");
    expect(await host.administer("ls -A full; cat full/a.tar old.tar")).toBe("a.tar\nold\nold");
    expect(await refusal(host, `vessel machines export a ${treeOf(host, "a", "tmp/a.tar")}`)).toContain(
      "inside its tree",
    );
    expect(await refusal(host, "vessel machines export -f a .")).toContain("not a regular file");
    expect(await refusal(host, "set -o pipefail; vessel machines export a | true")).toContain(
      "the program that reads its output has exited",
    );
    expect((await host.sh("vessel machines export -f a old.tar && tar -tf old.tar")).stdout).toContain(
      "./etc/shadow\n",
    );
    using terminal = new Terminal(host, [host.executable, "machines", "export", "a"]);
    await terminal.shows("to a terminal");
    await terminal.program.result;
  },
  TOOLS,
);

hostTest(
  SUBORDINATE_IDS,
  "an export holds its tree, and a signal ends it though nobody reads",
  async (host) => {
    await importSource(host);
    await host.administer("mkfifo -m 666 stuck");
    const reader = fs.openSync(host.path("game/stuck"), "r+");
    const exporter = host.start([host.executable, "machines", "export", "a", "stuck"]);
    await until(() => host.processes().length >= 3);

    expect(await listing(host)).toMatchObject([{ state: "busy" }]);
    expect(await refusal(host, "vessel spawn -M a true")).toContain("busy");
    exporter.kill("SIGINT");
    expect(await exporter.result).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("a signal interrupted it"),
    });
    await until(() => host.processes().length === 0);
    fs.closeSync(reader);
    expect(stored(host)).toEqual(["a"]);
  },
  TOOLS,
);

hostTest(
  SUBORDINATE_IDS,
  "a machine that starts while the question is open is not removed",
  async (host) => {
    await importSource(host);
    const remover = host.start([host.executable, "machines", "remove", "a"], { input: "open" });
    await until(() => remover.stderr.includes("[y/N]"));
    const machine = await host.keepRunning(["-D", treeOf(host, "a")]);
    remover.stdin.end("y\n");

    expect(await remover.result).toMatchObject({ status: 1, stderr: expect.stringContaining("it is in use") });
    await stop(machine);
    expect(stored(host)).toEqual(["a"]);
  },
  TOOLS,
);
