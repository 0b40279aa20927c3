// What the tests of games have in common.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import * as needs from "../support/needs.ts";
import { PLAYER, SYSTEM_PATH } from "../support/player.ts";
import { sandbox } from "../support/sandbox.ts";

export const RUNTIME = `--runtime=${needs.RUNTIME_TREE}`;
export const NO_GRAPHICS = "--graphics-provider=";
export const PRIVATE = ["--unshare-home", "--steam-app-id=70"];
export const PRIVATE_HOME = "home/.var/app/com.steampowered.App70";
/** The two kinds of container, by the words that a test's title uses. */
export const SYSTEMS = Object.entries({ "the host's system": ["--runtime="], "a runtime": [RUNTIME] });

export const containers = needs.userNamespaces;

/** It is outside /tmp, which every container shares, so a private home hides all of it. */
export function gameBox(parent = "/var/tmp") {
  const box = sandbox(parent);
  box.env.PRESSURE_VESSEL_GENERATE_LOCALES = "0";
  return box;
}

/** Runs a script in a container. `options.before` are words to put before the executable. */
export function wrap(box, flags, script, options = {}) {
  return box.run([...(options.before ?? []), box.executable, "wrap", ...flags, "--", "sh", "-ec", script], options);
}

/** The output of a run that had nothing to complain of. */
export async function outputOf(running) {
  const { status, stdout, stderr } = await running;
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout;
}

export async function linesOf(running) {
  return (await outputOf(running)).trimEnd().split("\n");
}

/** The variables that the command gets from a command line that lacks only the command. */
export async function variablesOf(box, words, options = {}) {
  const output = await outputOf(box.run([...(options.before ?? []), ...words, "--", "/usr/bin/env", "-0"], options));
  const items = output.split("\0").slice(0, -1);
  return Object.fromEntries(items.map((item) => /^([^=]*)=(.*)$/s.exec(item).slice(1)));
}

/** Words that run a command as the player, after `script` has changed the mounts of a namespace of its own. */
export function afterMounting(script) {
  const asPlayer = `unshare --map-user=${PLAYER.uid} --map-group=${PLAYER.gid}`;
  return ["unshare", "--map-root-user", "--mount", "sh", "-ec", `${script}\nexec ${asPlayer} "$@"`, "sh"];
}

/** Words that run a command on a machine whose root is the directory "machine", with the real /usr and the box. */
export function onMachine(box, ...mounts) {
  const root = box.mkdir("machine");
  for (const name of ["bin", "sbin", "lib", "lib64"]) {
    if (!box.exists(`machine/${name}`)) box.symlink(`usr/${name}`, `machine/${name}`);
  }
  const same = (flag, ...paths) => paths.flatMap((path) => [flag, path, path]);
  return [
    ...["bwrap", "--bind", root, "/"],
    ...same("--ro-bind", "/usr", "/sys", needs.RUNTIME_TREE, ...(box.exists("machine/etc") ? [] : ["/etc"])),
    ...same("--dev-bind", "/dev", "/proc"),
    ...["--ro-bind", box.path("bin"), "/tools", "--setenv", "PATH", `/tools:${SYSTEM_PATH}`],
    ...["--unsetenv", "XDG_RUNTIME_DIR", ...(mounts.includes("--chdir") ? [] : ["--chdir", "/"]), ...mounts],
  ];
}

export const compiler = needs.program("gcc");

export async function compile(box, path, source, ...flags) {
  box.mkdir(dirname(box.path(path)));
  await outputOf(box.run(["gcc", "-x", "c", "-", "-o", box.path(path), ...flags], { input: source }));
  return box.path(path);
}

/** A library that prints `text` when it is loaded into `true`. It needs no libc, so it fits any system. */
export function announcingLibrary(box, path, text, ...flags) {
  const source = `extern char *program_invocation_short_name;
    int strcmp(const char *, const char *), puts(const char *);
    __attribute__((constructor)) static void announce(void) {
      if (!strcmp(program_invocation_short_name, "true")) puts("${text}");
    }`;
  return compile(box, path, source, "-shared", "-fPIC", "-nostdlib", ...flags);
}

/** Words that run a command on a kernel that refuses a call: always, or for one value of one argument. */
export async function refusing(box, call, errno, [argument, value] = [0, -1]) {
  const source = fs.readFileSync(join(import.meta.dirname, "refuse.c"), "utf8");
  const definitions = [`-DCALL=SYS_${call}`, `-DERROR=${errno}`, `-DARGUMENT=${argument}`, `-DVALUE=${value}`];
  return [await compile(box, `bin/refuse-${call}`, source, ...definitions)];
}

/** Only overlays are mounted without any flag. */
export function withoutOverlayfs(box) {
  return refusing(box, "mount", "ENODEV", [3, 0]);
}

const TINY_PROGRAMS = ["sh", "cat", "ls", "sleep", "true", "readlink", "stat"].map((name) => `/bin/${name}`);

/** A merged /usr of the player's own, with a few of the host's programs. Its etc/name holds `name`. */
export function tinyUsr(box, path, name = "tiny") {
  const tinyFiles = [
    ...new Set(
      Bun.spawnSync(["ldd", ...TINY_PROGRAMS])
        .stdout.toString()
        .match(/\/[^\s:]+/g),
    ),
  ];
  for (const file of tinyFiles) box.write(join(path, file.replace(/^\/usr/, "")), fs.readFileSync(file), 0o755);
  box.write(join(path, "etc/name"), `${name}\n`);
  return box.path(path);
}

/** The live processes whose working directory is `path`, which in a sandbox are the test's own. */
export function processesIn(path) {
  const pids = fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return pids.map(Number).filter((pid) => {
    try {
      return fs.readlinkSync(`/proc/${pid}/cwd`) === path;
    } catch {
      return false;
    }
  });
}

/** The names of the entries in a cache directory. */
export function cacheEntries(box, root = "home/.cache/vessel") {
  return box.list(root).filter((name) => /-[0-9a-f]{8}-[0-9a-f]{12}$/.test(name));
}

/** Starts a command line that lacks only the command, and returns once that runs. It ends on `release`. */
export async function startIdle(box, words, options) {
  const child = box.start([...words, "--", "sh", "-c", "echo ready; exec cat"], { ...options, input: "open" });
  await child.printed("ready");
  const release = () => {
    child.stdin.end();
    return child.result;
  };
  return Object.assign(child, { release });
}

export function holdLock(box, flags, before = []) {
  return startIdle(box, [...before, box.executable, "adverb", ...flags]);
}

/** 0 if the lock can be had, and 75 if not. */
export async function lockStatus(box, path, manner = "--write") {
  return (await box.vessel(["adverb", manner, `--lock-file=${path}`, "true"])).status;
}

/** Runs a shell's command line on a pty, at which `stdin` types. */
export function onTerminal(box, line, options) {
  return box.start(["script", "--quiet", "--return", "--command", line, "/dev/null"], { ...options, input: "open" });
}

/** Starts a bus at the box's DBUS_SESSION_BUS_ADDRESS. It starts no service by itself. */
export async function startSessionBus(box) {
  const address = box.env.DBUS_SESSION_BUS_ADDRESS;
  const policy = '<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>';
  const settings = `<busconfig><listen>${address}</listen><policy context="default">${policy}</policy></busconfig>`;
  // The daemon hangs up on a user who has no account.
  const accounts = box.write("passwd", `player:x:${PLAYER.uid}:${PLAYER.gid}::/:/bin/sh\n`);
  const daemon = ["dbus-daemon", `--config-file=${box.write("bus.conf", settings)}`, "--print-address"];
  await box.start([...afterMounting(`mount --bind ${accounts} /etc/passwd`), ...daemon]).printed("unix:");
}
