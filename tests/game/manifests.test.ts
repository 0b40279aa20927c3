// Runtimes as Steam ships them: files that have lost their links and modes, and a manifest that restores those.
import { expect } from "bun:test";
import { chmodSync, readdirSync, rmSync, statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { snapshot } from "../player/tree.ts";
import * as needs from "../support/needs.ts";
import {
  afterMounting,
  cacheEntries,
  containers,
  gameBox,
  linesOf,
  NO_GRAPHICS,
  outputOf,
  tinyUsr,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers);
const FLAGS = ["--runtime=../runtime", NO_GRAPHICS, "--variable-dir=../var"];
const MANIFEST = "runtime/usr-mtree.txt.gz";

/** Returns the lines that describe the tiny runtime. No file of it is executable any more. */
function layOutDepot(box) {
  const files = tinyUsr(box, "runtime/files");
  const paths = readdirSync(files, { recursive: true }).filter((path) => statSync(`${files}/${path}`).isFile());
  for (const path of paths) chmodSync(`${files}/${path}`, 0o644);
  return ["#mtree", ". type=dir", ...paths.map((path) => `./${path} type=file mode=755`)];
}

function writeManifest(box, lines) {
  box.write(MANIFEST, gzipSync(lines.join("\n")));
}

test("the manifest restores links, modes, times, empty files and odd names, and the runtime stays as it is", async () => {
  await using box = gameBox();
  const lines = layOutDepot(box);
  box.write("runtime/files/ab/cdef-1.bin", "stored");
  box.write("runtime/files/unlisted", "");
  writeManifest(box, [
    ...lines,
    "./bin/rsh type=link link=sh",
    String.raw`./share/a\040b\072\377 type=file mode=600 size=6 contents=./ab/cdef-1.bin sha256=00 uid=0`,
    "./share/empty type=file mode=4711 size=0 time=1000000000.0",
    "./share/absent type=file optional",
    "./share/directory type=dir mode=700 nochange",
  ]);
  const before = snapshot(box.path("runtime"));
  const script =
    "cd /usr/share; readlink /bin/rsh; cat a\\ b:*; echo; stat -c '%a %Y' empty; stat -c %a directory; test ! -e absent -a ! -e ../unlisted";

  expect(await linesOf(wrap(box, FLAGS, script))).toEqual(["sh", "stored", "755 1000000000", "755"]);
  expect(snapshot(box.path("runtime"))).toEqual(before);
});

const inodeOf = (box, path) => statSync(box.path(path)).ino;
const copyOf = (box) => `var/vessel/${cacheEntries(box, "var/vessel")[0]}/files`;

test("an untidy download is linked, except for files that need an x bit or the manifest's time", async () => {
  await using box = gameBox();
  const lines = layOutDepot(box);
  const stored = { data: 0o755, kept: 0o644, "module.py": 0o755, "Fonts/SANS.ttf": 0o555 };
  for (const [name, mode] of Object.entries(stored)) box.write(`runtime/files/share/${name}`, name, mode);
  writeManifest(box, [
    ...lines,
    "./share/data type=file mode=644 time=1000.0",
    "./share/kept type=file mode=755 time=1000.0 nochange",
    "./share/module.py type=file mode=644 time=2000.0",
    "./share/fonts type=dir time=3000.0",
    "./share/fonts/sans.ttf type=file mode=644",
  ]);
  const before = snapshot(box.path("runtime"));

  const seen = await linesOf(wrap(box, FLAGS, "cd /usr/share; stat -c %Y module.py fonts; stat -c %a kept module.py"));

  expect(seen).toEqual(["2000", "3000", "644", "644"]);
  for (const name of ["data", "kept", "Fonts/SANS.ttf"])
    expect(inodeOf(box, `${copyOf(box)}/share/${name.toLowerCase()}`)).toBe(
      inodeOf(box, `runtime/files/share/${name}`),
    );
  expect(snapshot(box.path("runtime"))).toEqual(before);
});

for (const [layout, script] of Object.entries({
  "the variable directory is a mount of its own": "mount --bind ../disk ../var",
  "the runtime is a read-only mount": "mount --bind -o ro ../depot ../runtime",
})) {
  test(`files are linked through another mount of their file system when ${layout}`, async () => {
    await using box = gameBox();
    writeManifest(box, [...layOutDepot(box), "./data type=file mode=644"]);
    box.write("runtime/files/data", "data");
    await outputOf(box.run(["cp", "-al", box.path("runtime"), box.path("depot")]));
    for (const name of ["disk", "var"]) box.mkdir(name);

    await outputOf(wrap(box, FLAGS, ":", { before: afterMounting(script) }));

    expect(statSync(box.path("runtime/files/data")).nlink).toBe(3);
  });
}

test("a manifest that is not compressed serves too, and without a variable directory the copy is in the cache", async () => {
  await using box = gameBox();
  box.write("runtime/usr-mtree.txt", `\ufeff${layOutDepot(box).join("  \r\n")}`);

  expect(await outputOf(wrap(box, ["--runtime=../runtime"], "cat /etc/name"))).toBe("tiny\n");
  expect(cacheEntries(box).filter((name) => name.startsWith("runtime-"))).toHaveLength(1);
});

test("a new manifest gives a new copy, and the old one is collected", async () => {
  await using box = gameBox();
  const lines = layOutDepot(box);

  for (const version of ["1", "2"]) {
    writeManifest(box, [...lines, `./version type=link link=${version}`]);
    expect(await outputOf(wrap(box, FLAGS, "readlink /usr/version"))).toBe(`${version}\n`);
  }

  expect(cacheEntries(box, "var/vessel")).toHaveLength(1);
});

test("a variable directory that cannot hold the copy is tried once, and the cache serves from then on", async () => {
  await using box = gameBox();
  writeManifest(box, layOutDepot(box));
  const before = afterMounting(`mount -t tmpfs -o size=64k none ${box.mkdir("var")}`);
  const logOfLaunch = async () => (await wrap(box, [...FLAGS, "--verbose"], "echo >ran", { before })).stderr;

  expect(await logOfLaunch()).toContain("no space is left");
  expect(await logOfLaunch()).not.toContain("Preparing");
  expect(box.exists("game/ran")).toBe(true);
});

test("an unknown key is a warning", async () => {
  await using box = gameBox();
  writeManifest(box, [...layOutDepot(box), "./share type=dir colour=red"]);

  expect(await wrap(box, FLAGS, ":")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('unknown key "colour"'),
  });
});

for (const [lines, cause] of [
  [["/set type=file"], 'line 1: "/set" does not begin with "./"'],
  [["./a type=file \\", "size=0"], "it continues on the next line"],
  [["#", "./a size=0"], "line 2: it needs type="],
  [["./a type=file time=1.5"], "is not a valid time"],
  [["./a\\000 type=dir"], "NUL byte"],
  [["\x1b[2J type=dir"], "\\x1b[2J"],
  [["./../../../../escaped type=file size=0"], "leads out of the runtime"],
  [["./a type=file contents=./../../secret"], "leads out of the runtime"],
  [["./a type=file contents=./to-secret"], "it is missing or unreadable"],
  [["./out type=link link=../../../..", "./out/escaped type=file size=0"], "has entries but is not a directory"],
  [["./etc/name type=file size=1"], "it has 5 bytes, not 1"],
  [[`.${"/a".repeat(129)} type=dir`], "more than 128 levels deep"],
  [[`./${"a".repeat(256)} type=dir`], "longer than 255 bytes"],
  [["#".repeat(65 << 20)], "larger than 64 MiB"],
]) {
  test(`a bad manifest is refused, and nothing is left of its copy: ${cause}, in ${JSON.stringify(lines[0].slice(0, 40))}`, async () => {
    await using box = gameBox();
    box.write("runtime/files/etc/name", "tiny\n");
    box.symlink(box.write("secret", "secret"), "runtime/files/to-secret");
    writeManifest(box, lines);

    const run = await wrap(box, FLAGS, "echo ran");

    expect(run).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(cause) });
    expect([cacheEntries(box, "var/vessel"), box.exists("escaped")]).toEqual([[], false]);
  });
}

test("a download that was cut short is refused with a remedy", async () => {
  await using box = gameBox();
  const lines = layOutDepot(box);
  box.write(MANIFEST, gzipSync(lines.join("\n")).subarray(0, 40));
  const cut = await wrap(box, FLAGS, ":");
  writeManifest(box, lines);
  rmSync(box.path("runtime/files/bin/cat"));
  const incomplete = await wrap(box, FLAGS, ":");

  expect(cut.stderr).toMatch(/usr-mtree.txt.gz": it is damaged.*\n.*Have Steam verify/);
  expect(incomplete.stderr).toMatch(/bin\/cat": it is missing.*\n.*Have Steam verify/);
});

needs.testNeeding(containers, needs.program("strace"))(
  "a warm launch does the same work for a runtime of any size",
  async () => {
    const counts = [];
    for (const size of [10, 3000]) {
      await using box = gameBox();
      const extra = Array.from({ length: size }, (_, index) =>
        ["etc", "share", "lib/x86_64-linux-gnu"].map((directory) => `./${directory}/file${index} type=file size=0`),
      );
      writeManifest(box, [...layOutDepot(box), ...extra.flat()]);
      const words = ["vessel", "wrap", "--runtime=../runtime", "--variable-dir=../var", "true"];
      await outputOf(box.run(words));

      await outputOf(box.run(["strace", "-qq", "-o", "trace", "-e", "%file,getdents64,move_mount", ...words]));

      counts.push(
        box
          .read("game/trace")
          .split("\n")
          .filter((line) => !/"\/(proc|sys)\//.test(line)).length,
      );
    }
    expect(counts[1]).toBe(counts[0]);
  },
);
