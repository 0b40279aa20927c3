// A scratch directory with a home in it, and ways to run the built executable there.
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { Child } from "./child.ts";
import { asPlayer, PLAYER, SYSTEM_PATH } from "./player.ts";

export const PROJECT = resolve(import.meta.dirname, "../..");

/** The checkout may be in a directory that the player cannot enter. */
function shareExecutable(path) {
  try {
    fs.linkSync(join(PROJECT, "dist/vessel"), path);
  } catch {
    fs.copyFileSync(join(PROJECT, "dist/vessel"), path);
  }
}

export class Sandbox {
  #children = [];
  #cleanups = [];

  /** TMPDIR is not used: sockets are made in here, and the path of a socket may have only 107 bytes. */
  constructor(parent = "/tmp") {
    this.root = fs.realpathSync(fs.mkdtempSync(join(parent, "vessel-test-")));
    fs.chmodSync(this.root, 0o755);
    fs.chownSync(this.root, PLAYER.uid, PLAYER.gid);
    this.home = this.mkdir("home");
    this.runtimeDirectory = this.mkdir("run", 0o700);
    /** The working directory of what is run. */
    this.cwd = this.mkdir("game");
    this.executable = join(this.mkdir("bin"), "vessel");
    shareExecutable(this.executable);
    this.env = { HOME: this.home, PATH: `${this.path("bin")}:${SYSTEM_PATH}`, XDG_RUNTIME_DIR: this.runtimeDirectory };
  }

  /** Every method takes paths relative to the sandbox, or absolute ones. */
  path(...parts) {
    return resolve(this.root, ...parts);
  }

  /** What these methods create belongs to the player. */
  mkdir(path, mode = 0o755) {
    const full = this.path(path);
    if (fs.existsSync(full)) return full;
    this.mkdir(dirname(full));
    fs.mkdirSync(full, { mode });
    return this.#own(full);
  }

  write(path, content, mode = 0o644) {
    this.mkdir(dirname(this.path(path)));
    fs.writeFileSync(this.path(path), content, { mode });
    return this.#own(this.path(path));
  }

  symlink(text, path) {
    this.mkdir(dirname(this.path(path)));
    fs.symlinkSync(text, this.path(path));
    return this.#own(this.path(path));
  }

  /** A link to the executable under another name, on the PATH. */
  alias(name) {
    return this.symlink("vessel", `bin/${name}`);
  }

  read(path) {
    return fs.readFileSync(this.path(path), "utf8");
  }

  list(path) {
    return fs.readdirSync(this.path(path)).sort();
  }

  exists(path) {
    return fs.lstatSync(this.path(path), { throwIfNoEntry: false }) !== undefined;
  }

  /** Options: `env` (added; undefined removes), `cwd`, `input`, and `root: true` to keep our privileges. */
  start(argv, { env = {}, cwd = this.cwd, input, root = false } = {}) {
    const variables = Object.entries({ ...this.env, ...env }).filter(([, value]) => value !== undefined);
    // Through env(1), so that variables such as LD_PRELOAD do not apply to setpriv.
    const words = ["env", "-i", "--default-signal", ...variables.map(([name, value]) => `${name}=${value}`), ...argv];
    const child = new Child(root ? words : asPlayer(words), { cwd, input, env: { PATH: SYSTEM_PATH } });
    this.#children.push(child);
    return child;
  }

  /** Gives `{ status, signal, stdout, stderr, bytes }`. */
  run(argv, options) {
    return this.start(argv, options).result;
  }

  vessel(words, options) {
    return this.run([this.executable, ...words], options);
  }

  /** The script finds `vessel` on its PATH, and `options.args` as "$@". */
  sh(script, options) {
    return this.run(["bash", "-c", script, "bash", ...(options?.args ?? [])], options);
  }

  /** For what has to end more gently than by SIGKILL. */
  onDispose(cleanup) {
    this.#cleanups.push(cleanup);
  }

  #own(path) {
    fs.lchownSync(path, PLAYER.uid, PLAYER.gid);
    return path;
  }

  async [Symbol.asyncDispose]() {
    for (const cleanup of this.#cleanups) await cleanup();
    for (const child of this.#children) child.killGroup();
    await Promise.all(this.#children.map((child) => child.exited));
    removeTree(this.root);
  }
}

/** Use as `await using box = sandbox()`. */
export function sandbox(parent) {
  return new Sandbox(parent);
}
