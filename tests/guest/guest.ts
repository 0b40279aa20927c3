// A virtual machine with Debian's kernel, for what the test machine's own kernel may lack. It has no network card.
import { expect } from "bun:test";
import { copyFileSync, readdirSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { Images } from "../image/images.ts";
import { makeBusyboxTree, outputOf } from "../support/host.ts";
import { BOOKWORM, file, program } from "../support/needs.ts";
import { TEST_MILLISECONDS } from "../support/patience.ts";
import { SYSTEM_PATH } from "../support/player.ts";
import { PROJECT, Sandbox } from "../support/sandbox.ts";

const KERNEL = join(dirname(BOOKWORM), "kernel");
const EARLY_MODULES = ["virtio_pci", "9pnet_virtio", "9p", "overlay"];
/** Every instruction is emulated. */
export const GUEST_TIMEOUT = TEST_MILLISECONDS;

export const qemu =
  program("qemu-system-x86_64", "busybox", "cpio", "modprobe") ??
  (file(KERNEL) && "it needs the kernel that .ci/guest unpacks");

/** What a guest is made of. `system` becomes its root, and `kernel` is a tree with /boot and /lib/modules. */
const X86_64 = {
  emulator: ["qemu-system-x86_64", "-cpu", "max"],
  console: "ttyS0",
  system: "/",
  kernel: KERNEL,
  release: /./,
  busybox: Bun.which("busybox", { PATH: SYSTEM_PATH }),
  executable: join(PROJECT, "dist/vessel"),
};

export class Guest {
  /** The guest has this sandbox at the same path, and a small tree at /small. */
  box = new Sandbox();
  images = new Images(this.box);
  #machine;
  #jobs = 0;
  #parts;

  constructor(parts = X86_64) {
    this.#parts = parts;
  }

  async boot() {
    const { emulator, console, system, kernel, busybox, executable, trees = {} } = this.#parts;
    const release = readdirSync(join(kernel, "lib/modules")).find((name) => this.#parts.release.test(name));
    copyFileSync(join(import.meta.dirname, "serve"), this.box.path("serve"));
    copyFileSync(executable, this.box.path("vessel"));
    makeBusyboxTree(this.box.path("small"));
    copyFileSync(busybox, this.box.path("small/usr/bin/busybox"));
    this.box.write("modules", join("/", relative(system, kernel), "lib/modules"));
    const share = (tag, path) => `local,mount_tag=${tag},path=${path},security_model=none,multidevs=remap`;
    const argv = [
      ...[...emulator, "-accel", "tcg", "-m", "3G", "-nodefaults", "-nic", "none"],
      ...["-display", "none", "-serial", "stdio", "-no-reboot"],
      ...["-kernel", join(kernel, `boot/vmlinuz-${release}`), "-initrd", await this.#packInitramfs(release)],
      ...["-append", `console=${console} loglevel=1 panic=-1 mitigations=off no_timer_check shared=${this.box.root}`],
      ...["-virtfs", `${share("host", system)},readonly=on`, "-virtfs", share("shared", this.box.root)],
      ...Object.entries(trees).flatMap(([tag, path]) => ["-virtfs", `${share(tag, path)},readonly=on`]),
    ];
    this.#machine = this.box.start(["setpriv", "--pdeathsig=KILL", ...argv], { root: true, input: "open" });
    await this.#answer(/guest is ready/);
  }

  /** Runs a bash script as root in an empty directory, and checks that it leaves no loop or mapper device. */
  async sh(script) {
    const job = `job${++this.#jobs}`;
    this.box.write(`${job}.sh`, script);
    this.#machine.stdin.write(`${job}\n`);
    const [, status, devices] = await this.#answer(new RegExp(`${job} ended with (\\d+), leaving \\[(.*)\\]`));
    expect(devices).toBe("");
    return { status: Number(status), stdout: this.box.read(`${job}.out`), stderr: this.box.read(`${job}.err`) };
  }

  async must(script) {
    return outputOf(await this.sh(script));
  }

  stop() {
    return this.box[Symbol.asyncDispose]();
  }

  async #packInitramfs(release) {
    const { kernel, busybox } = this.#parts;
    const query = ["modprobe", "--dirname", kernel, "--set-version", release, "--show-depends", "--all"];
    const { stdout } = await this.box.run([...query, ...EARLY_MODULES], { root: true });
    const modules = [...new Set(stdout.match(/(?<=^insmod )\S+/gm))];
    for (const [index, path] of modules.entries()) {
      copyFileSync(path, join(this.box.mkdir("initramfs/modules"), `${index + 10}-${basename(path)}`));
    }
    const script = 'install "$1" init && cp "$2" busybox && find . | cpio --quiet -o -H newc >../initrd';
    await this.box.sh(script, {
      root: true,
      cwd: this.box.path("initramfs"),
      args: [join(import.meta.dirname, "init"), busybox],
    });
    return this.box.path("initrd");
  }

  async #answer(pattern) {
    for (; this.#machine.isRunning; await Bun.sleep(20)) {
      const match = pattern.exec(this.#machine.stdout);
      if (match) return match;
    }
    throw new Error(`The guest has stopped:\n${this.#machine.stdout}\n${this.#machine.stderr}`);
  }
}
