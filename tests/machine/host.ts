// A host for machines to run on. It has mounts of its own, with its own /etc, /run and /var, so that a test may change
// them at will, and can tell that a machine has left nothing behind. Under root it has cgroups of its own too.
//
// An ordinary user's host is a user namespace with a single id, whose root administers it. Subordinate ids do not
// reach into such a namespace, so the tests that use them run on the real host, and skip if they ask to change it.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { asPlayer, IS_ROOT, PLAYER } from "../support/player.ts";
import { Sandbox } from "../support/sandbox.ts";
import { FIRST_OWN_UID, ownSubordinateIds, reclaimCommand } from "../support/subordinate-ids.ts";
import { processesInNamespaceOf } from "../support/user-namespace.ts";
import { makeSmallTree, probeProgram, smallTrees } from "./small-tree.ts";

export const FIRST_SUBORDINATE_ID = IS_ROOT ? 300_000 : FIRST_OWN_UID;
export const ROOT_OWNER = { uid: 0, gid: 0 };

export const ROOT = { name: "as root", owner: ROOT_OWNER, needs: [needs.root] };
const NAMESPACE_ROOT = { name: "as the root of a user namespace", owner: PLAYER, needs: [needs.userNamespaces] };
/** Root, for a test that uses no second id, device or cgroup, and that an ordinary user can therefore run too. */
export const ANY_ROOT = IS_ROOT ? ROOT : NAMESPACE_ROOT;
export const SINGLE_ID = { name: "with a single id", owner: PLAYER, needs: [needs.userNamespaces] };
export const SUBORDINATE_IDS = {
  name: "with subordinate ids",
  owner: PLAYER,
  needs: [needs.userNamespaces, needs.program("newuidmap"), IS_ROOT ? undefined : ownSubordinateIds],
};
export const ROOTLESS = [SINGLE_ID, SUBORDINATE_IDS];
export const EVERYONE = [ROOT, ...ROOTLESS];
export const ANYONE = [ANY_ROOT, ...ROOTLESS];

const MOUNT_V1 = `mount -t tmpfs -o mode=755 tmpfs $C
  mkdir $C/systemd && mount -t cgroup -o none,name=systemd cgroup $C/systemd
  mkdir $C/pids && mount -t cgroup -o pids cgroup $C/pids`;
const MOUNT_CGROUPS = {
  v2: "mount -t cgroup2 cgroup2 $C",
  v1: MOUNT_V1,
  hybrid: `${MOUNT_V1}; mkdir $C/unified && mount -t cgroup2 cgroup2 $C/unified`,
};
const OUR_HIERARCHIES = ["", "unified", "systemd", "pids"]
  .map((name) => join("/sys/fs/cgroup", name))
  .filter((path) => fs.existsSync(join(path, "cgroup.procs")));
export const hybridCgroups = OUR_HIERARCHIES.length === 3 ? undefined : "it needs a machine with hybrid cgroups";

/** Only root may write to an overlay of files that are root's, so an ordinary user's /etc has copies of these. */
const COPIED_FROM_ETC = `alternatives group hosts ld.so.cache localtime machine-id nsswitch.conf os-release passwd
  protocols resolv.conf services`.split(/\s+/);
const COPY_ETC = `for name in ${COPIED_FROM_ETC.join(" ")}; do
    if [ -e /etc/$name ]; then cp -R /etc/$name layers/etc; fi
  done
  mount --bind layers/etc /etc`;
const OVERLAY_ETC = "mount -t overlay -o lowerdir=/etc,upperdir=layers/etc,workdir=layers/work overlay /etc";

/** The trees that a host has, by their names in its sandbox. */
const TREES = { bookworm: needs.MACHINE_TREE, bullseye: needs.RUNTIME_TREE, "trixie-machine": needs.TRIXIE_MACHINE };

/** A holder ends with its input, and so does not outlive a run that is interrupted. */
const HOLD = "echo ready; exec cat";

function setUpScript(layout) {
  return `set -e; C=/sys/fs/cgroup
    while [ $# -gt 0 ]; do
      if [ -d "$2" ]; then mount --bind -o ro,X-mount.mkdir "$2" "$1"; fi
      shift 2
    done
    ${IS_ROOT ? OVERLAY_ETC : COPY_ETC}
    mount -t tmpfs -o mode=755 tmpfs /run
    mount --bind var /var
    ${IS_ROOT ? `umount --lazy $C; ${MOUNT_CGROUPS[layout]}` : ""}
    mount --make-rshared /
    ${HOLD}`;
}

async function whenReady(holder) {
  await until(() => holder.stdout || !holder.isRunning);
  expect(holder.stdout + holder.stderr).toBe("ready\n");
  return holder;
}

function cgroupsBelow(path) {
  const children = fs.readdirSync(path, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return children.flatMap(({ name }) => [...cgroupsBelow(join(path, name)), join(path, name)]);
}

export class Host extends Sandbox {
  #holder;
  /** In an ordinary user's host, it holds the inner user namespace in which they have their own id again. */
  #playerHolder;
  #cgroups = [];
  #mountsAtStart;

  constructor(caller) {
    super();
    this.caller = caller;
    this.isRootless = ROOTLESS.includes(caller);
    /** A small tree that belongs to the caller. */
    this.tree = this.makeTree("trees/small");
    this.canBeIsolated = IS_ROOT || caller !== SUBORDINATE_IDS;
    /** Debian, read-only and root's, or its stand-in. */
    this.bookworm = this.canBeIsolated ? this.mkdir("bookworm") : needs.MACHINE_TREE;
    this.write("bin/probe", probeProgram(), 0o755);
    fs.chmodSync(this.mkdir("var/tmp"), 0o1777);
    if (!this.canBeIsolated) this.env.TMPDIR = this.path("var/tmp");
  }

  makeTree(path, files = {}, owner = this.caller.owner) {
    if (owner.uid !== PLAYER.uid) needs.demand(needs.root);
    return makeSmallTree(this.mkdir(path), owner, files);
  }

  /** The default layout differs by caller, so that every test meets both of the usual ones. */
  async isolate(layout = hybridCgroups || this.caller === SINGLE_ID ? "v2" : "hybrid", hasOwnNetwork = false) {
    if (IS_ROOT) this.#cgroups = OUR_HIERARCHIES.map((path) => join(path, basename(this.root)));
    for (const path of this.#cgroups) fs.mkdirSync(path);
    for (const path of ["layers/etc", "layers/work"])
      fs.chownSync(this.mkdir(path), process.getuid(), process.getgid());
    const script = ["bash", "-c", setUpScript(layout), "bash", ...Object.entries(TREES).flat()];
    const network = hasOwnNetwork ? ["--net"] : [];
    const unshare = ["unshare", "--mount", ...network, IS_ROOT ? "--cgroup" : "--map-root-user", ...script];
    this.#holder = await whenReady(
      super.start([...this.#joinCgroups(), ...unshare], { root: true, cwd: this.root, input: "open" }),
    );
    if (!IS_ROOT) {
      const ownIds = ["unshare", `--map-user=${PLAYER.uid}`, `--map-group=${PLAYER.gid}`];
      this.#playerHolder = await whenReady(this.start([...ownIds, "sh", "-c", HOLD], { root: true, input: "open" }));
    }

    const grants = this.caller === SUBORDINATE_IDS ? `player:${FIRST_SUBORDINATE_ID}:65536\n` : "";
    for (const path of ["/etc/subuid", "/etc/subgid"]) this.put(path, grants);
    this.addUser("player", PLAYER.uid, this.home);
    this.#mountsAtStart = this.#mounts();
  }

  addUser(name, id, home) {
    fs.appendFileSync(this.at("/etc/passwd"), `${name}:x:${id}:${id}::${home}:/bin/sh\n`);
    fs.appendFileSync(this.at("/etc/group"), `${name}:x:${id}:\n`);
  }

  /** Where the test finds a path of the host. A link to an absolute path leads to the test's own. */
  at(path) {
    if (!this.#holder) needs.demand(needs.root);
    return `/proc/${this.#holder.pid}/root${path}`;
  }

  /** Replaces a file of the host. */
  put(path, content) {
    fs.mkdirSync(dirname(this.at(path)), { recursive: true });
    fs.rmSync(this.at(path), { force: true });
    fs.writeFileSync(this.at(path), content);
  }

  /** Runs a script as the host's root. What it mounts counts as part of the host. */
  async administer(script) {
    const { status, stdout, stderr } = await this.sh(`set -e; ${script}`, { root: true });
    expect({ status, stderr }).toMatchObject({ status: 0 });
    this.#mountsAtStart = this.#mounts();
    return stdout.trim();
  }

  /** As a service manager would, so that the player may make cgroups. */
  delegateCgroups() {
    needs.demand(needs.root);
    for (const cgroup of this.#cgroups) {
      for (const name of [".", ...fs.readdirSync(cgroup)]) fs.chownSync(join(cgroup, name), PLAYER.uid, PLAYER.gid);
    }
  }

  /** As the caller, unless `root` says otherwise. */
  start(argv, { root = !this.isRootless, cwd = this.cwd, ...options } = {}) {
    if (!this.#holder) {
      if (root) needs.demand(needs.root);
      return super.start(argv, { cwd, ...options });
    }
    const namespaces = IS_ROOT ? ["--mount", "--cgroup", "--net"] : ["--mount", "--user", "--preserve-credentials"];
    const enter = ["nsenter", `--target=${this.#holder.pid}`, ...namespaces, "env", "-C", cwd];
    return super.start([...this.#joinCgroups(), ...enter, ...(root ? argv : this.#asPlayer(argv))], {
      ...options,
      root: true,
    });
  }

  spawn(words, options) {
    return this.vessel(["spawn", ...words], options);
  }

  /** The words that run a script in the small tree, unless the flags name another. */
  command(flags, script) {
    return [this.executable, "spawn", "--pipe", "-D", this.tree, ...flags, "sh", "-c", script];
  }

  inside(flags, script, options) {
    return this.run(this.command(flags, script), options);
  }

  /** The output of a script that has to succeed without a warning. */
  async output(flags, script, options) {
    const { status, stdout, stderr } = await this.inside(flags, script, options);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return stdout.trim();
  }

  /** The message with which a start is refused. */
  async refusal(flags, options) {
    const { status, stdout, stderr } = await this.inside(flags, "echo started", options);
    expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
    expect(stderr).not.toMatch(/Internal error|Cannot continue/);
    return stderr;
  }

  /** Starts a machine that runs `script` and then stays until it is ended. */
  async keepRunning(flags, script = ":", options = {}) {
    const machine = this.start(
      this.command(flags, `${script}; echo running; while :; do sleep 1 & wait; done`),
      options,
    );
    await until(() => machine.stdout.includes("running") || !machine.isRunning);
    expect({ isRunning: machine.isRunning, stderr: machine.stderr }).toMatchObject({ isRunning: true });
    return machine;
  }

  /** The pids of all that runs on the host. */
  processes() {
    if (!this.#holder) needs.demand(needs.root);
    const pids = IS_ROOT ? this.#processesInCgroups() : processesInNamespaceOf(this.#holder.pid);
    return pids.filter((pid) => pid !== this.#holder.pid && pid !== this.#playerHolder?.pid);
  }

  #processesInCgroups() {
    const cgroups = this.#cgroups.slice(0, 1).flatMap((path) => [path, ...cgroupsBelow(path)]);
    const pids = cgroups.flatMap((path) => fs.readFileSync(join(path, "cgroup.procs"), "utf8").match(/\d+/g) ?? []);
    return pids.map(Number);
  }

  /** The files, mounts and cgroups that machines have made on the host and not removed. */
  leftovers() {
    const scratch = [...this.list("var/tmp"), ...this.list("trees").filter((name) => name.startsWith("."))];
    if (!this.#holder) return scratch;
    // A slash within braces would match nothing.
    const inRun = ["systemd/nspawn/*/*", "systemd/nspawn-uid/*"].flatMap((pattern) => [
      ...new Bun.Glob(pattern).scanSync({ cwd: this.at("/run"), onlyFiles: false }),
    ]);
    const mounts = this.#mounts().filter((line) => !this.#mountsAtStart.includes(line));
    return [...scratch, ...inRun, ...mounts, ...this.#cgroups.flatMap(cgroupsBelow)];
  }

  removeCgroups() {
    for (const path of this.#cgroups.flatMap(cgroupsBelow)) fs.rmdirSync(path);
  }

  #asPlayer(argv) {
    if (IS_ROOT) return asPlayer(argv);
    return ["nsenter", `--target=${this.#playerHolder.pid}`, "--user", "--preserve-credentials", ...argv];
  }

  #mounts() {
    return fs.readFileSync(`/proc/${this.#holder.pid}/mountinfo`, "utf8").split("\n");
  }

  #joinCgroups() {
    const writes = this.#cgroups.map((path) => `echo $$ >${path}/cgroup.procs`);
    return ["sh", "-ec", [...writes, 'exec "$@"'].join("; "), "sh"];
  }

  async [Symbol.asyncDispose]() {
    const unified = this.#cgroups[0];
    if (unified) {
      fs.writeFileSync(join(unified, "cgroup.kill"), "1");
      await until(() => fs.readFileSync(join(unified, "cgroup.events"), "utf8").includes("populated 0"));
    }
    this.removeCgroups();
    for (const path of this.#cgroups) fs.rmdirSync(path);
    if (!this.canBeIsolated) this.onDispose(() => this.run(reclaimCommand(this.root)));
    await super[Symbol.asyncDispose]();
  }
}

/**
 * A test on a new host for each caller. Options: `needs`, `cgroups` (the layout), `hasOwnNetwork` for an empty network
 * namespace, which needs root, and `isUntidy` to allow leftovers.
 */
export function hostTest(callers, title, body, options = {}) {
  for (const caller of [callers].flat()) {
    const test = needs.testNeeding(...caller.needs, smallTrees, ...(options.needs ?? []));
    test(`${title}, ${caller.name}`, async () => {
      await using host = new Host(caller);
      if (host.canBeIsolated) await host.isolate(options.cgroups, options.hasOwnNetwork);
      await body(host);
      if (!options.isUntidy) expect(host.leftovers()).toEqual([]);
    });
  }
}

/** Ends a machine as its user would, and gives its result. */
export function stop(machine) {
  machine.kill();
  return machine.result;
}
