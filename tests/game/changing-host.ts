// A Debian 13 computer whose /run and /etc a test can change while a game runs, on each path that a game can take.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { installSteam, shellWords, valve } from "../player/valve.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { DESKTOP_ETC, desktop, MESA_EGL, onTrixie } from "../support/trixie.ts";
import { gameBox, NO_GRAPHICS, PRIVATE } from "./support.ts";

export const USER_RUN = `/run/user/${PLAYER.uid}`;
const ETC = ["alternatives", "ld.so.cache", "ld.so.conf", "ld.so.conf.d", "os-release", "xdg"];

/** `runtime` is the tree of the paths that have one. */
function paths(runtime) {
  return {
    "plain run": { words: ["run", "--name=game"], isPlain: true },
    "wrap on the host's system": { words: ["wrap", "--runtime=", ...PRIVATE] },
    "a runtime": { words: ["wrap", `--runtime=${runtime}`, NO_GRAPHICS, ...PRIVATE] },
    "--container=vessel": { words: ["run", "--container=vessel", `--runtime=${runtime}`], isNested: true },
  };
}

class Host {
  #steam;

  constructor(box, steam, path) {
    this.box = box;
    this.#steam = steam;
    this.path = path;
    this.env = { XDG_RUNTIME_DIR: USER_RUN, ...MESA_EGL };
    box.mkdir(`host${USER_RUN}`, 0o700);
    box.mkdir("host/tmp/.X11-unix");
    for (const name of ETC)
      fs.cpSync(`${DESKTOP_ETC}/${name}`, `${box.mkdir("host/etc")}/${name}`, {
        recursive: true,
        verbatimSymlinks: true,
      });
    this.put("/etc/passwd", `player:x:${PLAYER.uid}:${PLAYER.gid}::${box.home}:/bin/sh\n`);
    this.put("/etc/machine-id", `${"1".repeat(32)}\n`);
  }

  /** Replaces a file as a careful program does. */
  put(path, content) {
    fs.renameSync(this.box.write(`host${path}.new`, content), this.box.path(`host${path}`));
  }

  link(text, path) {
    fs.renameSync(this.box.symlink(text, `host${path}.new`), this.box.path(`host${path}`));
  }

  remove(path) {
    fs.rmSync(this.box.path(`host${path}`), { recursive: true, force: true });
  }

  /** The computer has a network of its own, with nothing but loopback. */
  start(argv, { env, mounts = [], ...options } = {}) {
    const own = ["/run", "/etc", "/tmp"].flatMap((path) => ["--bind", this.box.path(`host${path}`), path]);
    const more = ["--ro-bind-try", needs.TRIXIE, needs.TRIXIE, "--unshare-net", "--unshare-uts", "--hostname", "deck"];
    return this.box.start([...onTrixie(this.box, ...own, ...more, ...mounts), ...argv], {
      env: { ...this.env, ...env },
      ...options,
    });
  }

  /** Starts a server, and gives a function that kills it and clears its socket away. */
  async serve(script, socket, options) {
    const server = this.start(["sh", "-c", script], options);
    await until(
      () => this.box.exists(`host${socket}`),
      () => `${socket}: ${server.stderr}`,
    );
    return async () => {
      server.killGroup();
      await server.exited;
      this.remove(socket);
    };
  }

  /** Starts a shell as the game. Gives a function that has it run a line, and returns what that printed. */
  async play({ env, words = this.path.words, ...options } = {}) {
    const steam = this.#steam;
    const argv = steam ? steam.command(["sh"], { reaper: false }) : ["sh"];
    const variables = steam
      ? { ...steam.env, LD_PRELOAD: undefined, PRESSURE_VESSEL_GRAPHICS_PROVIDER: "", ...env }
      : env;
    const game = this.start([this.box.executable, ...words, "--", ...argv], {
      env: variables,
      input: "open",
      ...options,
    });
    let count = 0;
    const ask = async (line) => {
      const start = game.stdout.length;
      const mark = `<${count++}>`;
      game.stdin.write(`{ ${line}\n} 2>&1 </dev/null; echo ${shellWords([mark])}\n`);
      await game.printed(mark);
      return game.stdout.slice(start, game.stdout.indexOf(mark)).trim();
    };
    expect(await ask("echo $container")).toBe(this.path.isPlain ? "" : "pressure-vessel");
    expect(steam?.traces() ?? []).toEqual([]);
    return ask;
  }
}

export function testOnEachPath(title, body, { runtime = needs.RUNTIME_TREE, needs: more = [] } = {}) {
  for (const [name, path] of Object.entries(paths(runtime))) {
    needs.testNeeding(
      desktop,
      needs.tree(runtime),
      valve,
      ...more,
    )(`${title}: ${name}`, async () => {
      await using box = gameBox();
      await body(new Host(box, path.isNested ? await installSteam(box) : undefined, path));
    });
  }
}
