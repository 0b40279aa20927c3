// Steam's whole command line and its variables, with a strict stand-in for Valve's container in depot/.
import * as fs from "node:fs";
import { join } from "node:path";
import { compile, compiler, containers } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { SYSTEM_PATH } from "../support/player.ts";
import { launchOptions, layOutSteam, STEAM } from "./steam.ts";

export const valve = containers ?? compiler ?? needs.program("bwrap", "xauth") ?? needs.file("/usr/bin/python3");

export const APP_ID = 440;
/** The depot's `run` names this directory. */
const RUNTIME = "sniper_platform_3.0";
const RUNTIME_PROGRAMS = `sh bash env cat ls sleep true false readlink stat touch mkdir rm grep sed sort cut tr id
  dirname basename printenv getent locale setsid find head tee vulkaninfo`.split(/\s+/);
const RUNTIME_FILES = ["/sbin/ldconfig", "/usr/lib/os-release", "/usr/lib/x86_64-linux-gnu/libvulkan.so.1"];
const RUNTIME_SETTINGS = ["ld.so.conf", "ld.so.conf.d", "ld.so.cache", "nsswitch.conf", "os-release", "fonts"];

/** Follows links, and keeps modes. */
function copy(box, source, target) {
  const status = fs.statSync(source, { throwIfNoEntry: false });
  if (status?.isFile()) box.write(target, fs.readFileSync(source), status.mode & 0o777);
  else if (status) for (const name of fs.readdirSync(source)) copy(box, join(source, name), join(target, name));
}

/** Programs of the runtime tree and their libraries, as pairs of the name that is asked for and the real file. */
function runtimeFiles(paths) {
  const script = `for file in "$@" $(ldd "$@" | grep -o '/[^ ]* (' | cut -d' ' -f1 | sort -u)
    do echo "$file" "$(readlink -f "$file")"; done`;
  const { stdout } = Bun.spawnSync([
    "bwrap",
    "--ro-bind",
    needs.RUNTIME_TREE,
    "/",
    "--dev",
    "/dev",
    "sh",
    "-c",
    script,
    "sh",
    ...paths,
  ]);
  const lines = stdout.toString().trim().split("\n");
  return lines.map((line) => line.split(" ")).map(([name, real]) => [name, join(needs.RUNTIME_TREE, real)]);
}

let commonFiles = null;

/** A merged /usr with a part of the runtime tree: a depot's runtime is copied, and the whole tree would take seconds. */
function addRuntime(box, files, programs) {
  commonFiles ??= runtimeFiles([...RUNTIME_PROGRAMS.map((name) => `/usr/bin/${name}`), ...RUNTIME_FILES]);
  for (const [name, real] of [...commonFiles, ...(programs.length > 0 ? runtimeFiles(programs) : [])])
    copy(box, real, join(files, name.replace(/^\/usr/, "")));
  for (const name of RUNTIME_SETTINGS) copy(box, join(needs.RUNTIME_TREE, "etc", name), join(files, "etc", name));
  box.write(join(files, ".ref"), "");
}

async function addClient(box, root) {
  const source = (name) => join(import.meta.dirname, "client", name);
  copy(box, source("steam-launch-wrapper"), `${root}/ubuntu12_32/steam-launch-wrapper`);
  box.mkdir(`${root}/ubuntu12_32/steam-runtime/pinned_libs_64`);
  const overlay = (bits) =>
    compile(
      box,
      `${root}/ubuntu12_${bits}/gameoverlayrenderer.so`,
      "int overlay;",
      `-m${bits}`,
      "-shared",
      "-nostdlib",
    );
  const reaper = compile(box, `${root}/ubuntu12_32/reaper`, fs.readFileSync(source("reaper.c")));
  await Promise.all([overlay(32), overlay(64), reaper]);
  for (const bits of [32, 64]) box.symlink(`${root}/ubuntu12_${bits}`, `${box.home}/.steam/bin${bits}`);
}

export function shellWords(words) {
  return words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
}

class Steam {
  constructor(box, root, library) {
    this.box = box;
    this.root = root;
    this.library = library;
    this.depot = `${library}/steamapps/common/SteamLinuxRuntime_sniper`;
    this.runtime = `${this.depot}/${RUNTIME}`;
    /** The game's directory, in which it starts. */
    this.game = box.mkdir(`${library}/steamapps/common/game ${APP_ID}`);
    this.overlays = [32, 64].map((bits) => `${root}/ubuntu12_${bits}/gameoverlayrenderer.so`);
    const scout = `${root}/ubuntu12_32/steam-runtime`;
    /** What Steam sets for a game. */
    this.env = {
      SteamAppId: `${APP_ID}`,
      SteamGameId: `${APP_ID}`,
      STEAM_COMPAT_APP_ID: `${APP_ID}`,
      STEAM_COMPAT_CLIENT_INSTALL_PATH: root,
      STEAM_COMPAT_DATA_PATH: box.mkdir(`${library}/steamapps/compatdata/${APP_ID}`),
      STEAM_COMPAT_INSTALL_PATH: this.game,
      STEAM_COMPAT_LIBRARY_PATHS: `${library}/steamapps`,
      STEAM_COMPAT_MOUNTS: this.depot,
      STEAM_COMPAT_SHADER_PATH: box.mkdir(`${library}/steamapps/shadercache/${APP_ID}`),
      STEAM_COMPAT_TOOL_PATHS: this.depot,
      STEAM_RUNTIME: scout,
      SYSTEM_LD_LIBRARY_PATH: "",
      SYSTEM_PATH,
      LD_LIBRARY_PATH: `${scout}/pinned_libs_64:${this.game}`,
      LD_PRELOAD: `:${this.overlays.join(":")}`,
      ENABLE_VK_LAYER_VALVE_steam_overlay_1: "1",
    };
  }

  /** The words that Steam puts for %command%. `container: false` and `reaper: false` each leave that part out. */
  command(argv, { container = true, reaper = true } = {}) {
    const client = `${this.root}/ubuntu12_32`;
    const first = [`${client}/steam-launch-wrapper`, "--", `${client}/reaper`, "SteamLaunch", `AppId=${APP_ID}`, "--"];
    return [
      ...(reaper ? first : []),
      ...(container ? [`${this.depot}/_v2-entry-point`, "--verb=waitforexitandrun", "--"] : []),
      ...argv,
    ];
  }

  /**
   * Presses Play. `run` is the flags of `vessel run`, and `options` the text of the launch options. With neither,
   * the options are those in Steam's file, if any. The rest is as for `command` and `box.start`.
   */
  start(argv, { run, options, container, reaper, env, cwd = this.game, ...rest } = {}) {
    const ours = run && `${shellWords([this.box.executable, "run", ...run])} -- %command%`;
    const text = options ?? (ours && `exec ${ours}`) ?? launchOptions(this.box, APP_ID) ?? "exec %command%";
    const line = text.replaceAll("%command%", () => shellWords(this.command(argv, { container, reaper })));
    return this.box.start(["sh", "-c", line], { env: { ...this.env, ...env }, cwd, ...rest });
  }

  launch(argv, options) {
    return this.start(argv, options).result;
  }

  /** `{ arguments, variables }` for each time that the stand-in for Valve's container has been started. */
  traces() {
    const path = `${this.depot}/var/trace.jsonl`;
    const lines = this.box.exists(path) ? this.box.read(path).trimEnd().split("\n") : [];
    return lines.map((line) => JSON.parse(line));
  }

  forgetTraces() {
    fs.rmSync(`${this.depot}/var/trace.jsonl`, { force: true });
  }
}

/**
 * Lays out Steam with the game 440 and a depot, in a box outside /tmp such as `gameBox()`. `library` is where those
 * two are, and `programs` are the paths of more programs of Debian 11 for the depot's runtime.
 */
export async function installSteam(box, { library = STEAM, programs = [] } = {}) {
  layOutSteam(box);
  const steam = new Steam(box, box.path(STEAM), box.path(library));
  copy(box, join(import.meta.dirname, "depot"), steam.depot);
  addRuntime(box, `${steam.runtime}/files`, programs);
  await addClient(box, steam.root);
  return steam;
}

/** Each program that starts with both overlay libraries preloaded complains of one, with or without Vessel. */
export function withoutLoaderNoise(stderr) {
  return stderr.replace(/^ERROR: ld\.so: object '.*ubuntu12_32\/gameoverlayrenderer\.so' .*ELFCLASS32.*\n/gm, "");
}
