// A stand-in for the machine, on which tests may act as root: it has its own mounts, network and /run.

import { expect } from "bun:test";
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "./child.ts";
import { program, root, userNamespaces } from "./needs.ts";
import { IS_ROOT, SYSTEM_PATH } from "./player.ts";
import { Sandbox } from "./sandbox.ts";

/** An ordinary user is the root of a user namespace, which has no second id, no devices and no cgroups. */
export const anyHost = (IS_ROOT ? undefined : userNamespaces) ?? program("unshare", "nsenter", "ip", "busybox");
export const ownHost = root ?? anyHost;

/** The smallest operating system. Debian's busybox-static needs no library. */
export function makeBusyboxTree(path, files = {}) {
  const busybox = Bun.which("busybox", { PATH: SYSTEM_PATH });
  const directories = ["usr/bin", "etc", "proc", "sys", "dev", "run", "tmp", "var", "root"];
  for (const directory of directories) mkdirSync(join(path, directory), { recursive: true });
  copyFileSync(busybox, join(path, "usr/bin/busybox"));
  const applets = Bun.spawnSync([busybox, "--list"]).stdout.toString().match(/\S+/g);
  for (const name of applets) if (name !== "busybox") symlinkSync("busybox", join(path, "usr/bin", name));
  symlinkSync("usr/bin", join(path, "bin"));
  return addFiles(path, { "etc/os-release": "ID=test\n", ...files });
}

/** A name that ends in "/" is a directory. */
export function addFiles(path, files) {
  mkdirSync(path, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(path, name, name.endsWith("/") ? "." : ".."), { recursive: true });
    if (!name.endsWith("/")) writeFileSync(join(path, name), content);
  }
  return path;
}

/** The output of a run that must have succeeded. */
export function outputOf({ status, stdout, stderr }) {
  expect({ status, stderr: status === 0 ? "" : stdout + stderr }).toEqual({ status: 0, stderr: "" });
  return stdout.trim();
}

export function expectRefusal({ status, stdout, stderr }, reason) {
  expect(stderr).toMatch(reason);
  expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
}

class Host extends Sandbox {
  #holder;
  #containers = [];

  async open() {
    const script = "mount -t tmpfs run /run && ip link set lo up && echo ready && exec cat";
    const holder = this.start(
      ["unshare", ...(IS_ROOT ? [] : ["--map-root-user"]), "--mount", "--net", "sh", "-c", script],
      { root: true, input: "open" },
    );
    await holder.printed("ready");
    this.#holder = holder;
    // Killed, they would leave their cgroups for the next start to remove.
    this.onDispose(() => Promise.all(this.#containers.map((container) => container.stop())));
    return this;
  }

  /** Everything runs as root in the host's namespaces. */
  start(argv, options = {}) {
    if (!this.#holder) return super.start(argv, options);
    const enter = ["nsenter", `--target=${this.#holder.pid}`, "--mount", "--net", `--wd=${options.cwd ?? this.cwd}`];
    const user = IS_ROOT ? [] : ["--user", "--preserve-credentials"];
    return super.start([...enter, ...user, ...argv], { ...options, root: true });
  }

  /** Gives the output of a script that must succeed. */
  async must(script) {
    return outputOf(await this.sh(`set -e\n${script}`));
  }

  /** Runs a shell script in a container. */
  spawn(words, script, options) {
    return this.vessel(["spawn", "--pipe", ...words, "sh", "-ec", script], options);
  }

  /** The pid of PID 1 in the container that `child` has started. */
  leaderOf(child) {
    const find = async () =>
      JSON.parse(await this.must("vessel ps --json")).find(({ pid }) => pid === child.pid)?.leader;
    return until(find, () => `the container to start:\n${child.stdout}${child.stderr}`);
  }

  /** Starts a container that stays. Its `ask` runs a script in it and gives the output; `stop` ends it. */
  async container(words) {
    const child = this.start([this.executable, "spawn", "--pipe", ...words, "sh"], { input: "open" });
    let count = 0;
    child.ask = async (script) => {
      const [from, mark] = [child.stdout.length, `answer ${++count}.`];
      child.stdin.write(`${script}\necho ${mark}\n`);
      await child.printed(mark);
      return child.stdout.slice(from, child.stdout.indexOf(mark)).trim();
    };
    child.stop = () => {
      child.stdin.end();
      return child.result;
    };
    this.#containers.push(child);
    await child.ask("true");
    return child;
  }
}

/** Use as `await using host = await testHost()`. */
export function testHost() {
  return new Host().open();
}
