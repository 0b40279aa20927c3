import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compile, RUNTIME } from "../game/support.ts";
import { BULLSEYE, file, program, tree } from "../support/needs.ts";

const SIZES = [32, 64];
const I386 = "/usr/lib/i386-linux-gnu";
const STEAM = "/home/player/.local/share/Steam";

const overlay = (bits) => `ubuntu12_${bits}/gameoverlayrenderer.so`;

export function gameTests(guest, testWith) {
  const test = testWith(tree(BULLSEYE), program("gcc"), file("/usr/lib32/crt1.o"), file(`${I386}/libGLX_mesa.so.0`));

  /** Puts probe32 and probe64 in /games, and two overlays where Steam has its own. */
  async function install() {
    if (guest.box.exists("games")) return;
    const source = readFileSync(join(import.meta.dirname, "probe.c"), "utf8");
    for (const bits of SIZES) {
      await compile(guest.box, `games/probe${bits}`, source, `-m${bits}`);
      await compile(guest.box, `Steam/${overlay(bits)}`, "void overlay(void) {}", `-m${bits}`, "-shared");
    }
    // As Steam's runtimes do, the guest's view of this one gets a 32-bit glibc. It has no 32-bit drivers.
    await guest.must(`mkdir -p ${STEAM} ${BULLSEYE}${I386}
      cp /usr/lib32/{ld-linux.so.2,libc.so.6} ${BULLSEYE}${I386}
      ln -s i386-linux-gnu/ld-linux.so.2 ${BULLSEYE}/usr/lib
      cp -r ${guest.box.path("games")} /
      cp -r ${guest.box.path("Steam")}/* ${STEAM}
      chown -R 61000:61000 /home/player`);
  }

  /** Both probes run in one container, as a 64-bit launcher and its 32-bit game would. */
  async function expectOwnOverlays(command) {
    const { status, stdout, stderr } = await guest.sh(
      `cd /games; ${command} -- sh -c './probe32 2>&1; ./probe64 2>&1'`,
    );

    expect({ status, stdout, stderr }).toMatchObject({ status: 0 });
    expect(stdout).not.toContain("ERROR");
    expect(stdout.match(/\d+ bits|ubuntu12_\d+/g)).toEqual(["32 bits", "ubuntu12_32", "64 bits", "ubuntu12_64"]);
  }

  const overlays = SIZES.map((bits) => `${STEAM}/${overlay(bits)}`);

  test("in a runtime, one gets the host's i386 glibc and graphics drivers", async () => {
    await install();

    const output = await guest.must(
      `cd /games; player vessel wrap ${RUNTIME} -- ./probe32 libGL.so.1 libGLX_mesa.so.0`,
    );

    expect(output).toStartWith("32 bits\n");
    for (const name of ["libc.so.6", "libGL.so.1", "libGLX_mesa.so.0"])
      expect(output).toContain(`/run/host${I386}/${name}`);
  });

  for (const [system, flag] of Object.entries({ "a runtime": RUNTIME, "the host's system": "--runtime=" })) {
    test(`wrap on ${system} gives each word size its own overlay, from a hidden home`, async () => {
      await install();
      const preload = `env LD_PRELOAD=:${overlays.join(":")}`;

      await expectOwnOverlays(`player ${preload} vessel wrap ${flag} --unshare-home --steam-app-id=70`);
    });
  }

  test("adverb gives each word size its own overlay", async () => {
    await install();

    await expectOwnOverlays(`player vessel adverb ${overlays.map((path) => `--ld-preload=${path}`).join(" ")}`);
  });

  test("spawn runs one, under the same system call filter", async () => {
    const source = `#include <errno.h>
      #include <stdio.h>
      #include <sys/syscall.h>
      #include <unistd.h>
      int main(void) { syscall(SYS_keyctl, -1); printf("%zu %d", 8 * sizeof(long), errno == EPERM); }`;
    const path = await compile(guest.box, "keyctl32", source, "-m32", "-static");

    const output = await guest.must(`for filter in '~keyctl' '~ptrace'; do
      vessel spawn -PD /small --bind-ro=${path}:/run/probe --system-call-filter=$filter /run/probe; echo; done`);

    expect(output).toBe("32 1\n32 0");
  });
}
