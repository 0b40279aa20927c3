// A mount that has stopped answering keeps no game from starting, unless the game is on it.
import { expect } from "bun:test";
import { gameBox, NO_GRAPHICS, RUNTIME, refusing } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { PATIENCE_MILLISECONDS } from "../support/patience.ts";
import { asPlayer, SYSTEM_PATH } from "../support/player.ts";
import { STEAM } from "./steam.ts";
import { installSteam, shellWords, valve } from "./valve.ts";

const test = needs.testNeeding(valve, needs.root, needs.program("bindfs"), needs.file("/dev/fuse"));
const UNCACHED = "attr_timeout=0,entry_timeout=0,negative_timeout=0";

/** Runs `words` as the player after `script`. Every process of the namespace ends with it, a stopped one too. */
function inNamespace(steam, script, words, env = {}, before = []) {
  const prelude = `serve() {
      bindfs -f -o ${UNCACHED} "$1" "$2" >/dev/null 2>&1 & server=$!
      until grep -qF " $2 " /proc/self/mountinfo; do kill -0 $server; sleep 0.01; done; stat "$2" >/dev/null
    }
    stall() { serve ${steam.box.mkdir("served")} "$1"; kill -STOP $server; }`;
  const variables = Object.entries({ ...steam.env, LD_PRELOAD: "", ...env }).map((pair) => pair.join("="));
  const line = shellWords([...before, ...asPlayer(["env", ...variables, ...words])]);
  const unshare = [
    "timeout",
    "--signal=KILL",
    `${PATIENCE_MILLISECONDS / 1000}`,
    "unshare",
    "--mount",
    "--pid",
    "--mount-proc",
    "--kill-child",
  ];
  return steam.box.run([...unshare, "bash", "-ec", `${prelude}\n${script}\n${line}; exit`], {
    root: true,
    cwd: steam.game,
  });
}

function addLibrary({ box }, path) {
  box.write(`${STEAM}/config/libraryfolders.vdf`, `"libraryfolders" { "0" { "path" "${path}" } }`);
}

const GAME = ["sh", "-c", "echo ran"];
const LAUNCHES = {
  run: () => ["run", "--", ...GAME],
  "run --share-home": () => ["run", "--share-home", "--", ...GAME],
  "run --container=vessel": (steam) => ["run", "--container=vessel", "--", ...steam.command(GAME)],
  wrap: () => ["unruntime", "--", ...GAME],
  "wrap with a private home": () => ["unruntime", "--unshare-home", "--", ...GAME],
  "wrap with a runtime": () => ["unruntime", RUNTIME, "--", ...GAME],
  "wrap with a runtime and a private home": () => ["unruntime", RUNTIME, "--unshare-home", "--", ...GAME],
};

for (const [launch, words] of Object.entries(LAUNCHES)) {
  test(`${launch} starts the game although mounts all around have stopped answering`, async () => {
    await using box = gameBox();
    const steam = await installSteam(box);
    const inHome = ["gdrive", "Documents", ".config/cloud", ".local/share/fonts"].map((name) => `home/${name}`);
    const places = ["nas", "run/gvfs", "run/doc", ...inHome].map((path) => box.mkdir(path));
    const library = box.path("nas/library");
    addLibrary(steam, library);
    box.symlink(box.path("nas/games"), "home/Games");
    box.symlink("../nas/bin", "home/bin");
    const path = `${box.home}/bin:${box.path("nas/tools")}:${SYSTEM_PATH}`;
    const env = {
      PATH: path,
      SYSTEM_PATH: path,
      STEAM_COMPAT_LIBRARY_PATHS: `${steam.library}/steamapps:${library}/steamapps`,
    };
    const script = [
      `mount -t tmpfs none /mnt; mkdir /mnt/disk; stall /mnt/disk; mount -t tmpfs none /srv; stall /srv`,
      ...places.map((place) => `stall ${place}`),
    ].join("\n");

    const run = await inNamespace(steam, script, [box.executable, ...words(steam)], env);

    expect(run).toMatchObject({ status: 0, stdout: "ran\n" });
  });
}

test("saves on a mount that answers are found", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  box.write("cloud/Team Fortress 2/slot", "level 3");
  const script = `serve ${box.path("cloud")} ${box.mkdir("home/Documents")}`;
  const game = ["sh", "-c", "cat ~/Documents/Team*/slot"];

  const run = await inNamespace(steam, script, [box.executable, "run", "--", ...game]);

  expect(run).toMatchObject({ status: 0, stdout: "level 3", stderr: "" });
});

test("a slow mount that holds the game's saves is waited for", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  box.write("served/saves/slot", "level 3");
  box.symlink(box.path("nas/saves"), "home/.config/Team Fortress 2");
  const script = `stall ${box.mkdir("nas")}; (sleep 3; kill -CONT $server) &`;
  const game = ["sh", "-c", "cat ~/.config/Team*/slot"];

  const run = await inNamespace(steam, script, [box.executable, "run", "--", ...game]);

  expect(run).toMatchObject({ status: 0, stdout: "level 3", stderr: "" });
});

for (const type of ["direct", "indirect"]) {
  // Not every kernel has autofs. A stopped mount, which the table calls an automount, holds up whoever enters it too.
  test(`an automount on PATH is not triggered: ${type}`, async () => {
    await using box = gameBox();
    const steam = await installSteam(box);
    const table = box.path("mountinfo");
    const script = `stall ${box.mkdir("net")}
      sed '\\| ${box.path("net")} |s| - .*| - autofs systemd-1 rw,fd=5,${type}|' /proc/self/mountinfo >${table}`;
    const before = ["sh", "-c", `mount --bind ${table} /proc/$$/mountinfo; exec "$@"`, "sh"];
    const env = { PATH: `${box.path("net/server/bin")}:${SYSTEM_PATH}` };

    const run = await inNamespace(steam, script, [box.executable, "run", ...GAME], env, before);

    expect(run).toMatchObject({ status: 0, stdout: "ran\n", stderr: "" });
  });
}

test("without mount_setattr, a read-only share may hold a mount that has stopped answering", async () => {
  await using box = gameBox();
  const steam = await installSteam(box);
  const oldKernel = await refusing(box, "mount_setattr", "ENOSYS");
  const game = ["grep", "-c", ` ${box.mkdir("disks/nas")} ro,`, "/proc/self/mountinfo"];
  const words = [...oldKernel, box.executable, "unruntime", RUNTIME, NO_GRAPHICS, "--", ...game];

  const run = await inNamespace(steam, `stall ${box.path("disks/nas")}`, words, {
    PRESSURE_VESSEL_FILESYSTEMS_RO: box.path("disks"),
  });

  expect(run).toMatchObject({ status: 0, stdout: "1\n" });
});
