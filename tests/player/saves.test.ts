// No save is hidden: at a launch, when a game is enabled, and on the way back.
import { expect } from "bun:test";
import { rmSync, utimesSync } from "node:fs";
import { gameBox, outputOf } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { writeAppInfo } from "./app-info-file.ts";
import { appBlock, configBytes, launch, launchOptions, layOutSteam, localConfig, STEAM } from "./steam.ts";
import { snapshot } from "./tree.ts";
import { installSteam, valve } from "./valve.ts";

const test = needs.testNeeding(needs.userNamespaces);
const PRIVATE = "home/.var/app/com.steampowered.App440";
const GAME = `${STEAM}/steamapps/common/game 440`;

function withCloud(box, ...rules) {
  const savefiles = Object.fromEntries(rules.map(([root, path], index) => [index, { root, path, pattern: "*" }]));
  writeAppInfo(box, { 440: { common: { type: "Game", oslist: "windows,linux" }, ufs: { savefiles } } });
}

function steamBox({ isPlayed = false } = {}) {
  const box = gameBox();
  layOutSteam(box, localConfig(appBlock(440, undefined, isPlayed)));
  return box;
}

function play(box, script, flags = [], env = {}) {
  return box.vessel(["run", ...flags, "sh", "-ec", `cd; ${script}`], { env: { SteamAppId: "440", ...env } });
}

function writeOld(box, path, content) {
  utimesSync(box.write(path, content), 1e9, 1e9);
}

const backups = async (box) =>
  (await box.sh("find ~/.local/share/vessel -path '*backup*' -type f -exec cat {} +")).stdout;

for (const [path, flags] of [
  ["Valve's container", []],
  ["--container=vessel", ["--container=vessel"]],
]) {
  needs.testNeeding(valve)(`in ${path}, a Cloud folder is made, and works both ways; all else is private`, async () => {
    await using box = gameBox();
    const steam = await installSteam(box);
    withCloud(box, ["LinuxXdgDataHome", "Maker/Game/{64BitSteamID}"]);
    const folder = "home/.local/share/Maker";
    const script = 'cd "${XDG_DATA_HOME:?}/Maker"; cat synced; echo 2 >new; echo 3 >~/other';

    await steam.launch(["true"], { run: flags });
    expect(box.list(folder)).toEqual([]);
    box.write(`${folder}/synced`, "1");
    const run = await steam.launch(["sh", "-c", script], { run: flags });

    expect([run.stdout, box.read(`${folder}/new`), box.read(`${PRIVATE}/other`)]).toEqual(["1", "2\n", "3\n"]);
    expect(box.exists("home/other")).toBe(false);
  });
}

const FOLDERS = [
  ".local/share/TeamFortress2",
  ".config/team-fortress-2",
  ".teamfortress2",
  ".local/share/Valve/Team Fortress 2",
  ".local/share/godot/app_userdata/Team Fortress 2",
  ".local/share/love/hats",
  ".renpy/TeamFortress2-1454445547",
  ".config/Epic/Arena",
  ".config/unity3d/Valve Corp/TF_ Two",
  "Documents/My Games/Team Fortress 2",
];

test("existing folders of the game's names are shared, and their neighbours are not", async () => {
  await using box = steamBox();
  box.write(`${GAME}/hats.love`, "");
  for (const path of ["Engine", "Arena/Binaries/Linux"]) box.mkdir(`${GAME}/${path}`);
  box.write(`${GAME}/tf_Data/app.info`, "Valve Corp\nTF: Two");
  box.write(`${GAME}/ssh.x86_64`, "");
  const hidden = [".local/share/Valve/Portal 2", ".config/unity3d/Valve Corp/Other", "Documents/taxes", ".ssh"];
  for (const folder of [...FOLDERS, ...hidden]) box.write(`home/${folder}/save`, "old\n");
  const each = [...FOLDERS, ...hidden].map((folder) => `'${folder}'`).join(" ");

  await outputOf(play(box, `for folder in ${each}; do ! test -e "$folder/save" || echo new >>"$folder/save"; done`));

  const changed = [...FOLDERS, ...hidden].filter((folder) => box.read(`home/${folder}/save`) === "old\nnew\n");
  expect(changed).toEqual(FOLDERS);
});

test("a new Unity game saves in the real home, also where the config directory is moved", async () => {
  await using box = steamBox();
  box.write(`${GAME}/tf_Data/app.info`, "Valve\nTF");

  await outputOf(
    play(box, 'echo 1 >"$XDG_CONFIG_HOME/unity3d/Valve/TF/save"', [], { XDG_CONFIG_HOME: box.mkdir("disk") }),
  );

  expect(box.read("disk/unity3d/Valve/TF/save")).toBe("1\n");
});

test("a Cloud folder that is a link to another disk is followed", async () => {
  await using box = steamBox();
  withCloud(box, ["LinuxHome", ".tf/saves"]);
  box.symlink(box.mkdir("disk"), "home/.tf");

  for (const round of ["1", "2"]) await outputOf(play(box, `echo ${round} >>.tf/save`));

  expect(box.read("disk/save")).toBe("1\n2\n");
});

test("saves that the player has moved out of the game's directory, leaving a link, stay writable", async () => {
  await using box = steamBox();
  box.symlink(box.mkdir("home/Sync/tf"), `${GAME}/saves`);
  box.symlink(box.home, `${GAME}/everything`);
  box.write("home/Sync/other", "hidden");

  const run = play(box, `cd '${box.path(GAME)}'; echo 1 >saves/slot; ls everything/Sync`);

  expect([await outputOf(run), box.read("home/Sync/tf/slot")]).toEqual(["tf\n", "1\n"]);
});

test("a Cloud rule for the home itself gives the real home, unless the player overrules it", async () => {
  await using box = steamBox();
  withCloud(box, ["LinuxHome", ""]);

  await outputOf(play(box, "echo 1 >tf.sav"));
  const overruled = await play(box, "ls tf.sav", ["--no-share-home"]);

  expect(box.read("home/tf.sav")).toBe("1\n");
  expect(overruled.stderr).toMatch(/Steam Cloud[\s\S]*No such file/);
});

test("with Proton nothing of the real home is shared or made", async () => {
  await using box = steamBox();
  withCloud(box, ["LinuxHome", ".tf"]);
  const proton = box.write("game/proton", "#!/bin/sh\necho ran", 0o755);

  expect(await outputOf(box.vessel(["run", proton, "waitforexitandrun"], { env: { SteamAppId: "440" } }))).toBe(
    "ran\n",
  );
  expect(box.exists("home/.tf")).toBe(false);
});

test("a share that is added later does not hide the newer private save, and the loser is kept", async () => {
  await using box = steamBox();
  writeOld(box, "home/.x/save", "old");
  await play(box, "mkdir .x; printf newer >.x/save");

  const run = await play(box, "cat .x/save", ["--share=~/.x"]);

  expect([run.stdout, box.read("home/.x/save")]).toEqual(["newer", "newer"]);
  expect(run.stderr).toContain("backup");
  expect(await backups(box)).toContain("old");
  expect(await outputOf(play(box, "rm .x/save", ["--share=~/.x"]))).toBe("");
  expect(await outputOf(play(box, "ls .x", ["--share=~/.x"]))).toBe("");
});

for (const [what, flags, env] of [
  ["a shared folder that did not exist", ["--share=~/.x"], () => ({})],
  ["the folder of a variable", [], (box) => ({ PRESSURE_VESSEL_FILESYSTEMS_RW: box.path("home/.x") })],
]) {
  test(`${what} does not hide the private save once it appears`, async () => {
    await using box = steamBox();
    await play(box, "mkdir .x; printf 1 >.x/save", flags, env(box));
    box.mkdir("home/.x");

    expect((await play(box, "cat .x/save", flags, env(box))).stdout).toBe("1");
  });
}

test("--share-home does not hide what was saved in the private home", async () => {
  await using box = steamBox();
  await play(box, "mkdir .x; printf 1 >.x/save");

  expect((await play(box, "cat .x/save", ["--share-home"])).stdout).toBe("1");
  expect(await outputOf(play(box, "cat .x/save", ["--share-home"]))).toBe("1");
});

test("run --dry-run makes and merges nothing", async () => {
  await using box = steamBox();
  await play(box, "mkdir .x; printf 1 >.x/save");
  withCloud(box, ["LinuxHome", ".tf"], ["LinuxHome", ".x"]);
  box.mkdir("home/.x");

  await play(box, "true", ["--dry-run"]);

  expect([box.exists("home/.tf"), box.list("home/.x"), box.read(`${PRIVATE}/.x/save`)]).toEqual([false, [], "1"]);
});

test("a played game whose saves are not found keeps the real home; enable says so and can be overruled", async () => {
  await using box = steamBox({ isPlayed: true });
  box.write("home/.obscure/save", "1");

  const preview = await outputOf(box.vessel(["steam", "enable", "--all", "--dry-run"]));
  const said = await outputOf(box.vessel(["steam", "enable", "--all"]));

  for (const text of [preview, said]) {
    expect(text).toMatch(/Team Fortress 2 \(440\): real home, because it was played before/);
    expect(text).toMatch(/Portal 2 \(620\): private home, because it has not been played yet/);
    expect(text).toContain("steam enable --no-share-home 440");
  }
  expect(await outputOf(launch(box, 440, ["sh", "-c", "cat ~/.obscure/save"]))).toBe("1");
  await box.vessel(["steam", "enable", "--no-share-home", "440"]);
  expect((await launch(box, 440, ["sh", "-c", "cat ~/.obscure/save"])).status).toBe(1);
  expect((await box.vessel(["doctor"])).stdout).toMatch(/warning +Saves: .*Team Fortress 2.*played before/);
});

test("a played game whose saves are found gets a private home, and steam games tells the same", async () => {
  await using box = steamBox({ isPlayed: true });
  const folder = box.mkdir("home/.local/share/Team Fortress 2");

  expect(await outputOf(box.vessel(["steam", "enable", "440"]))).toContain(
    "private home, because its saves were found. It shares ~/.local/share/Team Fortress 2",
  );
  expect(launchOptions(box, 440)).not.toContain("share-home");
  expect(JSON.parse((await box.vessel(["steam", "games", "--json"])).stdout)).toMatchObject([
    { appId: "440", home: "private", saves: [folder] },
    { appId: "620", home: "private", saves: [] },
  ]);
});

test("--all leaves tools alone, which can still be named", async () => {
  await using box = steamBox();
  writeAppInfo(box, { 440: { common: { type: "Demo" } }, 620: { common: { type: "Tool" } } });

  expect(await outputOf(box.vessel(["steam", "enable", "--all"]))).toMatch(/Skipped.*Portal 2/);
  expect([launchOptions(box, 440), launchOptions(box, 620)]).toEqual([expect.stringContaining("run"), undefined]);
  await box.vessel(["steam", "enable", "620"]);
  expect(launchOptions(box, 620)).toContain("run");
});

for (const words of [["steam", "disable", "440"], ["steam", "disable", "--all"], ["uninstall"]]) {
  test(`${words.join(" ")} brings progress out and says so, and its --dry-run changes nothing`, async () => {
    await using box = steamBox();
    const before = configBytes(box);
    box.write("home/.config/vessel/config.toml", '[app.440]\nname = "tf"\n');
    await box.vessel(["install"]);
    await box.vessel(["steam", "enable", "440"]);
    await launch(box, 440, ["sh", "-c", "mkdir ~/.x; printf 1 >~/.x/save"]);
    const untouched = snapshot(box.home);

    expect(await outputOf(box.vessel([...words, "--dry-run"]))).toContain(".x");
    expect(snapshot(box.home)).toEqual(untouched);
    expect(await outputOf(box.vessel(words))).toContain(".x");
    expect([box.read("home/.x/save"), box.read("home/.var/app/vessel.tf/.x/save")]).toEqual(["1", "1"]);
    expect(configBytes(box)).toEqual(before);
  });
}

test("a game keeps its launch options if its saves cannot be brought out", async () => {
  await using box = steamBox();
  await box.vessel(["steam", "enable", "440"]);
  await play(box, "mkdir -p .config/x; printf 1 >.config/x/save");
  box.mkdir("home/.config", 0o555);

  expect((await box.vessel(["steam", "disable", "440"])).status).toBe(1);
  expect(launchOptions(box, 440)).toContain("run");
  expect((await box.vessel(["steam", "disable", "--no-export", "440"])).status).toBe(0);
  expect((await box.vessel(["doctor"])).stdout).toMatch(/warning +Saves: .*does not use.*\n.*home export/);
});

test("progress made between disable and the next enable is seen", async () => {
  await using box = steamBox();
  await box.vessel(["steam", "enable", "440"]);
  await play(box, "mkdir .x; printf 1 | tee .xrc >.x/save");
  await box.vessel(["steam", "disable", "440"]);
  for (const path of [".x/save", ".xrc"]) box.write(`home/${path}`, "22");
  await box.vessel(["steam", "enable", "440"]);

  expect((await play(box, "cat .x/save .xrc")).stdout).toBe("2222");
});

test("doctor finds writes over mods that a game without mods does not see", async () => {
  await using box = steamBox();
  box.write("home/.local/share/vessel/layers/440/upper/save", "1");
  expect((await box.vessel(["doctor"])).stdout).toMatch(/warning +Saves: .*no longer has mods/);

  rmSync(box.path("home/.local/share/vessel/layers/440/upper/save"));
  expect((await box.vessel(["doctor"])).stdout).toMatch(/ok +Saves/);
});
