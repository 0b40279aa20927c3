// Runtimes that come as a .tar.gz.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { rmSync, truncateSync } from "node:fs";
import * as needs from "../support/needs.ts";
import {
  afterMounting,
  containers,
  gameBox,
  NO_GRAPHICS,
  onTerminal,
  outputOf,
  startIdle,
  tinyUsr,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers, needs.program("tar", "gzip", "script"));
const ARCHIVE = "soldier-runtime.tar.gz";
const FLAGS = [`--runtime-archive=../${ARCHIVE}`, "--variable-dir=../var", NO_GRAPHICS];

async function pack(box, build) {
  tinyUsr(box, "packed/files", build);
  box.write("soldier-buildid.txt", `${build}\r\n`);
  await outputOf(box.run(["tar", "-czf", box.path(ARCHIVE), "-C", box.path("packed"), "."]));
}

function unpacked(box) {
  return box.list("var").filter((name) => !/^\.ref$|\.lock$/.test(name));
}

test("an archive is unpacked once, under its build's id, also by launches at the same time", async () => {
  await using box = gameBox();
  await pack(box, "0.1");

  const outputs = await Promise.all([1, 2, 3, 4].map(() => outputOf(wrap(box, FLAGS, "cat /etc/name"))));
  rmSync(box.path(ARCHIVE));

  expect(outputs).toEqual(Array(4).fill("0.1\n"));
  expect(await outputOf(wrap(box, FLAGS, "cat /etc/name"))).toBe("0.1\n");
  expect(unpacked(box)).toEqual(["deploy-0.1"]);
});

test("variables can name the archive, its base and its id", async () => {
  await using box = gameBox();
  await pack(box, "0.1");
  const env = {
    PRESSURE_VESSEL_RUNTIME_ARCHIVE: ARCHIVE,
    PRESSURE_VESSEL_RUNTIME_BASE: box.root,
    PRESSURE_VESSEL_RUNTIME_ID: "mine",
  };

  await outputOf(wrap(box, FLAGS.slice(1), ":", { env }));
  await outputOf(wrap(box, [...FLAGS.slice(1), "--runtime-id=other"], ":", { env }));

  expect(unpacked(box)).toEqual(["deploy-mine", "deploy-other"]);
});

test("a terminal shows a bar while the archive is unpacked, and is left clean", async () => {
  await using box = gameBox();
  box.write("packed/files/noise", randomBytes(3 << 20));
  await pack(box, "0.1");

  const { stdout } = await onTerminal(box, `vessel wrap ${FLAGS.join(" ")} cat /etc/name`).result;

  expect(stdout).toMatch(/\[[#-]+\] +\d+% Unpacking soldier-runtime/);
  expect(stdout).toEndWith("\r\x1b[K0.1\r\n");
});

test("--gc-legacy-runtimes removes the builds that no game is using", async () => {
  await using box = gameBox();
  await pack(box, "1");
  await outputOf(wrap(box, FLAGS, ":"));
  await pack(box, "2");
  await startIdle(box, ["vessel", "wrap", ...FLAGS]);
  await pack(box, "3");
  box.write("var/deploy-notes/todo", "");
  const env = { PRESSURE_VESSEL_GC_LEGACY_RUNTIMES: "1" };

  await outputOf(wrap(box, [...FLAGS, "--no-gc-legacy-runtimes"], ":", { env }));
  expect(unpacked(box)).toContain("deploy-1");
  await outputOf(wrap(box, FLAGS, ":", { env }));

  expect(unpacked(box)).toEqual(["deploy-2", "deploy-3", "deploy-notes"]);
});

test("an id that is missing, or is no name, is refused", async () => {
  await using box = gameBox();

  for (const [flags, status, cause] of [
    [[], 1, "soldier-buildid.txt"],
    [["--runtime-archive=../other.tgz"], 2, "Give --runtime-id"],
    [["--runtime-id=../../up"], 2, "as a runtime's id"],
    [["--runtime-id=1"], 1, `${ARCHIVE}": it does not exist`],
  ]) {
    expect(await wrap(box, [...FLAGS, ...flags], ":")).toMatchObject({
      status,
      stderr: expect.stringContaining(cause),
    });
  }
});

test("a full disk or an archive that is cut short is an error, and leaves nothing that passes for a runtime", async () => {
  await using box = gameBox();
  await pack(box, "1");
  const before = afterMounting(`mount -t tmpfs -o size=64k none ${box.mkdir("var")}`);

  const full = await wrap(box, FLAGS, ":", { before });
  truncateSync(box.path(ARCHIVE), 100_000);
  const cut = await wrap(box, FLAGS, ":");

  expect(full).toMatchObject({ status: 1, stderr: expect.stringMatching(/Cannot unpack .*[Nn]o space/) });
  expect(cut).toMatchObject({ status: 1, stderr: expect.stringMatching(/Cannot unpack .*unexpected end/) });
  expect(unpacked(box)).toEqual([]);
});

test("names and links in an archive reach nothing outside its directory", async () => {
  await using box = gameBox();
  box.write("saves/slot", "level");
  box.symlink(box.path("saves"), "packed/files");
  box.write("packed/slot", "lost");
  const names = ["files/slot", "../../saves/slot", box.path("saves/slot")];
  const appending = names.map((name) => `tar -rPf ../a.tar --transform='s|.*|${name}|' slot`);

  for (const [index, script] of [":", ...appending].entries()) {
    await outputOf(box.sh(`cd ../packed; tar -cf ../a.tar files; ${script}; gzip <../a.tar >../${ARCHIVE}`));
    await wrap(box, [...FLAGS, `--runtime-id=${index}`], ":");

    expect([box.list("saves"), box.read("saves/slot")]).toEqual([["slot"], "level"]);
  }
});
