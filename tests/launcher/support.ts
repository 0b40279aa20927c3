// A sandbox with a launcher, a session bus of its own, and the peers in ./peers.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "../support/child.ts";
import { account, program, succeeds } from "../support/needs.ts";
import { asPlayer, IS_ROOT, PLAYER } from "../support/player.ts";
import { Sandbox } from "../support/sandbox.ts";

export const PATH = "/com/steampowered/PressureVessel/Launcher1";
export const INTERFACE = "com.steampowered.PressureVessel.Launcher1";
export const NAME = "com.example.Launcher";

/** The distribution's own, which is the one that has GLib's bindings. */
export const PYTHON = "/usr/bin/python3";
export const python = program(PYTHON);
export const glib = succeeds([PYTHON, "-c", "from gi.repository import Gio"]) ? undefined : "it needs python3-gi";
export const dbus = account ?? program("dbus-daemon", "dbus-send", "gdbus");

/** A script that says when it has set its traps, and then waits for them. */
export const waiting = (setUp = ":") => ["sh", "-c", `${setUp}; echo "ready $$"; while :; do sleep 0.05; done`];

/** The letter that ps(1) shows, or undefined once the process has been reaped. */
export function stateOf(pid) {
  try {
    return /.*\) (\S)/s.exec(readFileSync(`/proc/${pid}/stat`, "utf8"))[1];
  } catch {
    return undefined;
  }
}

export function variablesIn(text) {
  return Object.fromEntries(Array.from(text.matchAll(/^(.*?)=(.*)$/gm), (match) => match.slice(1)));
}

export async function readyPid(child) {
  const what = () => `a pid in:\n${child.stdout}\n${child.stderr}`;
  return Number((await until(() => /ready (\d+)\n/.exec(child.stdout), what))[1]);
}

function busConfiguration(socket, services) {
  return `<busconfig><type>session</type><listen>unix:path=${socket}</listen><auth>EXTERNAL</auth>
    <servicedir>${services}</servicedir>
    <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
  </busconfig>`;
}

class LauncherBox extends Sandbox {
  socket = this.path("run/launcher");
  #launchers = [];

  constructor() {
    super();
    const peers = join(import.meta.dirname, "peers");
    for (const name of readdirSync(peers)) this.write(`peers/${name}`, readFileSync(join(peers, name)));
  }

  async startBus() {
    const file = this.write("bus.conf", busConfiguration(this.path("run/session"), this.mkdir("services")));
    const daemon = this.#startWithAccount(["dbus-daemon", "--nofork", "--print-address", `--config-file=${file}`]);
    await daemon.printed("\n");
    this.env.DBUS_SESSION_BUS_ADDRESS = daemon.stdout.trim();
    return daemon;
  }

  /** dbus-daemon hangs up on a user who has no account, so it sees one in a mount namespace of its own. */
  #startWithAccount(argv) {
    if (!IS_ROOT) return this.start(argv);
    const accounts = this.write("passwd", `player:x:${PLAYER.uid}:${PLAYER.gid}::${this.home}:/bin/sh\n`);
    const script = 'mount --no-mtab --bind "$0" /etc/passwd && exec "$@"';
    return this.start(["unshare", "--mount", "sh", "-c", script, accounts, ...asPlayer(argv)], { root: true });
  }

  /** Starts something that ends in a launcher, and waits for its readiness lines. */
  async startServer(argv, options) {
    const server = this.start(argv, options);
    this.#launchers.push(server);
    await until(() => server.stdout.endsWith("\n") || !server.isRunning, "a launcher");
    if (!server.stdout) throw new Error(`The launcher has ended: ${(await server.result).stderr}`);
    return server;
  }

  /** `options.as` is an upstream name. */
  program(command, options) {
    if (!options?.as) return [this.executable, command];
    return [this.exists(`bin/${options.as}`) ? this.path("bin", options.as) : this.alias(options.as)];
  }

  launcher(words = [`--socket=${this.socket}`], options = {}) {
    return this.startServer([...this.program("launcher", options), ...words], options);
  }

  /** `options.target` replaces the option that names our socket. */
  startClient(words, options) {
    return this.start(
      [...this.program("launch", options), options?.target ?? `--socket=${this.socket}`, ...words],
      options,
    );
  }

  launch(words, options) {
    return this.startClient(words, options).result;
  }

  /** Runs a script with all of a module of ./peers at hand, and gives what it passes to `result`. */
  async python(module, script, options) {
    const prelude = `import json\nfrom ${module} import *\ndef result(value): print(json.dumps(value))\n`;
    const indent = /^ */.exec(script.replace(/^\n/, ""))[0];
    const body = script.replace(new RegExp(`^${indent}`, "gm"), "");
    const env = { PYTHONPATH: this.path("peers"), SOCKET: this.socket, ...options?.env };
    const run = await this.run([PYTHON, "-c", prelude + body], { ...options, env });
    if (run.status !== 0) throw new Error(`The script failed with ${run.status}:\n${run.stdout}${run.stderr}`);
    return JSON.parse(run.stdout);
  }

  /** Launched commands have sessions of their own, and so would outlive the launcher's group. */
  async [Symbol.asyncDispose]() {
    for (const launcher of this.#launchers.filter((each) => each.isRunning)) {
      launcher.kill("SIGSTOP");
      for (const pid of childrenOf(launcher.pid)) killGroupOf(pid);
    }
    await super[Symbol.asyncDispose]();
  }
}

export function childrenOf(pid) {
  try {
    return (readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? []).map(Number);
  } catch {
    return [];
  }
}

function killGroupOf(pid) {
  for (const child of childrenOf(pid)) killGroupOf(child);
  try {
    process.kill(-pid, "SIGKILL");
  } catch {
    // It leads no group, and ends with the one that it is in.
  }
}

export function launcherBox() {
  return new LauncherBox();
}
