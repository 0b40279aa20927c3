// What the two executables need of a machine, against what the README says.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { VERSION } from "../../lib/cli/version.ts";
import { ARM64 } from "../../lib/sys/architectures/arm64.ts";
import { X86_64 } from "../../lib/sys/architectures/x86-64.ts";
import { ARM64_EXECUTABLE, EXECUTABLE } from "../../scripts/project.ts";
import { outputOf } from "../support/host.ts";
import { file, program, testNeeding } from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { arm64Executable } from "./guests.ts";

const README = readFileSync(join(PROJECT, "README.md"), "utf8").replace(/\s+/g, " ");
const ARM64_LIBRARIES = "/usr/aarch64-linux-gnu";
const LARGEST_PAGE = 65536;

/** With our own ids, since the checkout may be closed to the player. Core dumps are off. */
async function run(...argv) {
  await using box = sandbox();
  return await box.run(["prlimit", "--core=0", ...argv.map(String)], { root: true });
}

testNeeding(program("readelf"), arm64Executable)("the README names the glibc that both need", async () => {
  for (const executable of [EXECUTABLE, ARM64_EXECUTABLE]) {
    const versions = outputOf(await run("readelf", "--version-info", executable)).match(/(?<=GLIBC_2\.)\d+/g);

    expect(README).toContain(`glibc 2.${Math.max(...versions)} or later`);
  }
});

testNeeding(program("qemu-x86_64"))(
  "on x86-64 the first processor with SSE4.2 is enough, and no older one",
  async () => {
    const on = (processor) => run("qemu-x86_64", "-cpu", processor, EXECUTABLE, "--version");

    expect(outputOf(await on("Nehalem"))).toContain(VERSION);
    expect((await on("Penryn")).signal).toBe("SIGILL");
    expect(README).toContain("SSE4.2");
  },
);

testNeeding(
  program("readelf", "qemu-aarch64"),
  file(`${ARM64_LIBRARIES}/lib/libc.so.6`),
  arm64Executable,
)("the arm64 executable is laid out for pages of 64 kB, and starts when it is told of them", async () => {
  const segments = outputOf(await run("readelf", "--wide", "--segments", ARM64_EXECUTABLE)).match(/^ *LOAD .*/gm);
  const emulator = ["qemu-aarch64", "-p", LARGEST_PAGE, "-L", ARM64_LIBRARIES];

  expect(new Set(segments.map((line) => Number(line.split(" ").at(-1))))).toEqual(new Set([LARGEST_PAGE]));
  expect(outputOf(await run(...emulator, ARM64_EXECUTABLE, "--version"))).toContain(VERSION);
});

test("the executable carries no table but its own", () => {
  const bytes = EXECUTABLE.readBytesSync();
  const carried = [X86_64, ARM64].filter(({ abis }) => Buffer.from(bytes).includes(abis[0].exherboCache));

  expect(carried.map(({ ociName }) => ociName)).toEqual([process.arch === "x64" ? "amd64" : "arm64"]);
});
