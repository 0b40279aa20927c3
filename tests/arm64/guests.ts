// The arm64 guests, which run the executable that a release ships.
import { dirname, join } from "node:path";
import { isArm64Current } from "../../scripts/arm64.ts";
import { ARM64_EXECUTABLE, DIST } from "../../scripts/project.ts";
import { Guest } from "../guest/guest.ts";
import { BOOKWORM, file, program, root } from "../support/needs.ts";

const [SYSTEM, RUNTIME, ARMHF] = ["bookworm-arm64", "bullseye-arm64", "bookworm-armhf"].map((name) =>
  join(dirname(BOOKWORM), name),
);

export const arm64Executable = isArm64Current()
  ? undefined
  : 'it needs the executable that "npm run build:arm64" makes of these sources';

export const arm64Guest =
  root ??
  program("qemu-system-aarch64", "busybox", "cpio", "modprobe") ??
  ((file(SYSTEM) ?? file(RUNTIME) ?? file(ARMHF)) && "it needs the trees that .ci/arm64 unpacks") ??
  arm64Executable;

/** The oldest processor, and the page size of Apple's machines and of the Raspberry Pi 5. */
export const MACHINES = [
  { processor: "cortex-a53", release: /-arm64$/, pageSize: 4096 },
  { processor: "cortex-a76", release: /-16k$/, pageSize: 16384 },
];

export function guestOf({ processor, release }) {
  return new Guest({
    emulator: ["nice", "qemu-system-aarch64", "-machine", "virt", "-cpu", processor],
    console: "ttyAMA0",
    system: SYSTEM,
    kernel: SYSTEM,
    release,
    busybox: join(SYSTEM, "bin/busybox"),
    executable: String(ARM64_EXECUTABLE),
    trees: { runtime: RUNTIME, armhf: ARMHF, dist: String(DIST) },
  });
}

/** Does what the packages' own scripts would have, and puts Debian 11 at /runtime, a 32-bit tree at /armhf, and /dist. */
export const SET_UP = `
  printf '%s\\n' root:x:0:0::/root:/bin/bash player:x:61000:61000::/home/player:/bin/bash >/etc/passwd
  printf '%s\\n' root:x:0: player:x:61000: >/etc/group
  ldconfig
  for tree in runtime armhf dist; do
    mkdir /$tree
    mount -t 9p -o ro,cache=loose,trans=virtio,version=9p2000.L,msize=524288 $tree /$tree
  done`;
