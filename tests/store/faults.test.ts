// Bad archives and bad moments. Each must leave the directory of machines as it was, and all else untouched.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS } from "../machine/host.ts";
import { until } from "../support/child.ts";
import { program } from "../support/needs.ts";
import {
  directory,
  file,
  hardLink,
  imported,
  machinesOf,
  RELEASE,
  refusal,
  stored,
  symlink,
  TOOLS,
  treeOf,
  withoutRoot,
  writeTar,
} from "./support.ts";

const WITH_IDS = [ROOT, SUBORDINATE_IDS];
const BULK = [
  directory("home", { uid: 1000, mode: 0o700 }),
  file("home/big", "x".repeat(3_000_000), { uid: 1000 }),
  RELEASE,
];

/** Starts an import of BULK, and returns once tar has written a part of it. */
async function startHalfway(host, name) {
  const bytes = fs.readFileSync(host.path("game", await writeTar(host, "bulk.tar", BULK)));
  const before = stored(host);
  const child = host.start([host.executable, "import", "-", name], { input: "open" });
  child.stdin.write(bytes.subarray(0, 2_000_000));
  await until(() =>
    stored(host).some((each) => !before.includes(each) && host.exists(treeOf(host, each, "archive/home/big"))),
  );
  return { child, finish: () => child.stdin.end(bytes.subarray(2_000_000)) };
}

hostTest(
  WITH_IDS,
  "no entry leads a write out of the tree",
  async (host) => {
    const outside = host.mkdir("outside");
    const victim = host.write("outside/victim", "untouched");
    const climb = "../".repeat(12);
    const refused = [
      ['has ".." in its name', file(`${climb}${outside}/new`)],
      ['has ".." in its name', file("usr/../../new")],
      ["goes through a symbolic link", symlink("way", outside), file("way/victim", "changed")],
      ["goes through a symbolic link", symlink("way", climb + outside), directory("way/new")],
      ["goes through a symbolic link", symlink("way", outside), symlink("via", "way"), file("via/new")],
      ["goes through a symbolic link", symlink("way", outside), hardLink("copy", "way/victim")],
      ["which is not in the archive", hardLink("copy", victim)],
      ["which is not in the archive", hardLink("copy", climb + victim)],
      ["tar fails at its entry", symlink(".", outside)],
    ];
    for (const [message, ...entries] of refused)
      expect(await refusal(host, `vessel import ${await writeTar(host, "bad.tar", [RELEASE, ...entries])}`)).toContain(
        message,
      );
    await writeTar(host, "ok.tar", [
      RELEASE,
      file(victim, "inside"),
      symlink("twice", victim),
      file("twice", "inside"),
    ]);
    await imported(host, ["ok.tar"]);

    expect(host.read(treeOf(host, "ok", victim))).toBe("inside");
    expect([host.list(outside), host.read(victim), fs.statSync(victim).nlink]).toEqual([["victim"], "untouched", 1]);
  },
  TOOLS,
);

hostTest(
  WITH_IDS,
  "tar can write to the draft alone, and has no network",
  async (host) => {
    const { child, finish } = await startHalfway(host, "a");
    const tar = host.processes().find((pid) => fs.readFileSync(`/proc/${pid}/comm`, "utf8") === "tar\n");
    const mounts = fs
      .readFileSync(`/proc/${tar}/mountinfo`, "utf8")
      .trim()
      .split("\n")
      .map((line) => line.split(" "));

    expect(mounts.filter((fields) => fields[5].startsWith("rw")).map((fields) => fields[4])).toEqual([
      `${machinesOf(host).inside}/${stored(host)[0]}`,
    ]);
    expect(fs.readlinkSync(`/proc/${tar}/ns/net`)).not.toBe(fs.readlinkSync("/proc/self/ns/net"));
    finish();
    expect((await child.result).status).toBe(0);
  },
  TOOLS,
);

hostTest(
  SINGLE_ID,
  "a stream that is cut, damaged or no archive is refused",
  async (host) => {
    await writeTar(host, "a.tar", [RELEASE, file("usr/zeros", "\0".repeat(2048)), file("usr/last", "x")]);
    await host.administer("for packer in gzip xz zstd bzip2; do $packer -c a.tar >a.$packer; done");
    const cases = [
      // In a header, in padding, between two entries, in a file, and after a file that looks like the end.
      ...[1100, 600, 1024, 2000, 3584].map((size) => [`head -c ${size} a.tar`, "it is truncated"]),
      ...["gzip", "xz", "zstd", "bzip2"].map((packer) => [`head -c -3 a.${packer}`, `truncated or damaged (${packer}`]),
      ["head -c -8 a.gzip; echo 1234567", "crc error"],
      ["head -c 1024 a.tar; yes", "the header of one of its entries is damaged"],
      ["true", "it is empty"],
      ["head -c 10240 /dev/zero", "it contains no files"],
      ["echo '<html>Not found</html>'", "it is not a tar archive"],
      ["yes | gzip", "it is not a tar archive"],
    ];

    for (const [writer, message] of cases)
      expect(await refusal(host, `(${writer}) | vessel import - a`)).toContain(message);
    expect(await refusal(host, "vessel import absent.tar")).toContain("it does not exist");
    expect(await refusal(host, "vessel import https://example.invalid/a.tar")).toContain("curl URL | vessel import -");
    expect(await refusal(host, `vessel import ${host.tree}`)).toContain("not an OCI image layout");
    expect(await refusal(host, "vessel import --ref=latest a.tar")).toContain("it is a plain tarball");
    expect(await refusal(host, "vessel import", 2)).toContain("No file was given");
  },
  withoutRoot(TOOLS),
);

hostTest(
  SINGLE_ID,
  "a decompressor that is missing is named",
  async (host) => {
    await writeTar(host, "a.tar", [RELEASE]);
    await host.administer(`zstd -q a.tar; mkdir /run/hidden; mknod /run/hidden/zstd c 0 0
    mount -t overlay -o lowerdir=/run/hidden:/usr/bin overlay /usr/bin`);

    expect(await refusal(host, "vessel import a.tar.zst")).toContain("Install the package zstd");
  },
  withoutRoot(TOOLS),
);

hostTest(
  WITH_IDS,
  "a full disk is named, and gets its room back",
  async (host) => {
    await writeTar(host, "bulk.tar", BULK);
    host.mkdir(machinesOf(host).path);
    const { inside } = machinesOf(host);
    await host.administer(
      `mount -t tmpfs -o size=1M,uid=${host.caller.owner.uid},gid=${host.caller.owner.gid} tmpfs ${inside}`,
    );

    expect(await refusal(host, "vessel import bulk.tar")).toEndWith(
      'Cannot import "bulk.tar": no space is left on the device\n',
    );
    expect(host.list(host.at(inside))).toEqual([]);
  },
  TOOLS,
);

hostTest(
  WITH_IDS,
  "an interrupted import leaves nothing, and a killed one only until the next",
  async (host) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
      const { child } = await startHalfway(host, "a");
      child.killGroup(signal);

      expect(await child.result).toMatchObject({
        status: 1,
        stderr: expect.stringContaining("a signal interrupted it"),
      });
      expect([stored(host), host.processes()]).toEqual([[], []]);
    }
    (await startHalfway(host, "a")).child.kill("SIGKILL");
    await until(() => host.processes().length === 0);

    expect(stored(host)).toEqual([expect.stringMatching(/^\.#vessel-draft\./)]);
    expect((await host.vessel(["machines", "--json"])).stdout).toBe("[]\n");
    expect(await refusal(host, "vessel spawn -M a true")).toContain("Cannot find the machine");
    await imported(host, ["bulk.tar", "a"]);
    expect(stored(host)).toEqual(["a"]);
  },
  TOOLS,
);

hostTest(
  WITH_IDS,
  "a name that exists is never taken, not even by an import that began first",
  async (host) => {
    const { child, finish } = await startHalfway(host, "a");
    await imported(host, [await writeTar(host, "a.tar", [RELEASE, file("quick")])]);
    finish();

    expect(await child.result).toMatchObject({ status: 1, stderr: expect.stringContaining('"a" already exists') });
    expect([stored(host), host.list(treeOf(host, "a"))]).toEqual([["a"], ["quick", "usr"]]);
    host.mkdir(treeOf(host, "empty"));
    host.symlink("nowhere", treeOf(host, "dangling"));
    host.write(treeOf(host, "disk.raw"), "");
    for (const name of ["a", "empty", "dangling", "disk"])
      expect(await refusal(host, `vessel import a.tar ${name}`)).toContain("already exists");
  },
  TOOLS,
);

hostTest(
  ROOT,
  "with --sync the files reach the disk before the name does",
  async (host) => {
    await writeTar(host, "a.tar", [RELEASE]);
    const { status, stderr } = await host.sh("strace -e trace=syncfs,renameat2,fsync vessel import --sync a.tar");

    expect(status).toBe(0);
    expect(stderr.match(/^\w+(?=\()/gm).slice(-3)).toEqual(["syncfs", "renameat2", "fsync"]);
  },
  { needs: [...TOOLS.needs, program("strace")] },
);
