// A booted container that plays a host with systemd, machined and a system bus. Vessel runs nested in it.
import { until } from "../support/child.ts";
import { makeBusyboxTree, outputOf, testHost } from "../support/host.ts";
import { BOOKWORM } from "../support/needs.ts";

/** A script that moves its shell to a cgroup, in whichever of systemd's hierarchies there are below `root`. */
export function joinCgroup(root, cgroup) {
  return `for file in ${root}/sys/fs/cgroup/{.,unified,systemd}/${cgroup}/cgroup.procs; do
    [ ! -f $file ] || echo $$ >$file; done`;
}

export class Outer {
  #host;
  #machine;
  #leader;

  /** `full` is a copy of the same tree. With `env` and `words` a test adds to how the outer container is started. */
  async boot({ tree = BOOKWORM, env = {}, words = [] } = {}) {
    const host = await testHost();
    this.#host = host;
    await host.must(`cp -a --reflink=auto ${tree} ${host.path("full")}`);
    const binds = [
      `--bind-ro=${host.executable}:/usr/local/bin/vessel`,
      `--bind-ro=${host.executable}:/usr/bin/systemd-nspawn`,
      `--bind-ro=${makeBusyboxTree(host.path("small"))}:/var/lib/machines/small`,
      `--bind=${host.path("full")}:/var/lib/machines/full`,
    ];
    const command = ["spawn", "-xbD", tree, "-M", "outer", "--private-network", ...binds, ...words];
    this.#machine = host.start([host.executable, ...command], { env: { ...env, TMPDIR: host.mkdir("scratch") } });
    host.onDispose(() => {
      this.#machine.kill();
      return this.#machine.exited;
    });
    this.#leader = await host.leaderOf(this.#machine);
    await this.eventually("systemctl is-active dbus multi-user.target | xargs", "active active");
    // The kernel lets a nested user namespace mount these only where one with nothing hidden exists.
    await this.must("mount --mkdir -t proc proc /run/proc; mount --mkdir -r -t sysfs sysfs /run/sysfs");
  }

  /** Runs a script as the outer container's root, in the cgroup of its init. */
  start(script, options) {
    const enter = `${joinCgroup(`/proc/${this.#leader}/root`, "init.scope")}; exec nsenter --target=${this.#leader} --all "$@"`;
    const env = { XDG_RUNTIME_DIR: undefined, HOME: "/root" };
    return this.#host.start(["bash", "-ec", enter, "bash", "bash", "-ec", script], { env, ...options });
  }

  sh(script) {
    return this.start(script).result;
  }

  async must(script) {
    return outputOf(await this.sh(script));
  }

  async eventually(script, expected) {
    let last = {};
    const check = async () => {
      last = await this.sh(script);
      return last.stdout.trim() === expected;
    };
    await until(check, () => `${JSON.stringify(expected)} from ${script}, last ${last.stdout}${last.stderr}`);
  }

  stop() {
    return this.#host?.[Symbol.asyncDispose]();
  }
}
