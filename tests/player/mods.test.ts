import { describe, expect } from "bun:test";
import * as fs from "node:fs";
import { gameBox } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { asPlayer, PLAYER } from "../support/player.ts";
import { sandbox } from "../support/sandbox.ts";
import { writeAppInfo } from "./app-info-file.ts";
import { appBlock, layOutSteam, localConfig, STEAM } from "./steam.ts";
import { snapshot } from "./tree.ts";
import { installSteam, valve } from "./valve.ts";

const test = needs.testNeeding(needs.userNamespaces);
const asRoot = needs.testNeeding(needs.userNamespaces, needs.root);
const LAYER = "home/.local/share/vessel/layers/440";
const OTHER_GROUP = 61001;

/** Each file holds the name of its tree. */
function fill(box, tree, paths) {
  for (const path of paths.split(" ")) box.write(`${tree}/${path}`, `${tree.split("/").at(-1)}\n`);
}

function start(box, script, { flags = [], mods = ["mod"], via = [] } = {}) {
  const options = [...mods.map((mod) => `--mod=${box.path(mod)}`), ...flags];
  return box.vessel(["run", ...options, "--", ...via, "sh", "-ec", script], { env: { SteamAppId: "440" } });
}

/** The words that the script prints. */
async function play(box, script, options) {
  const { status, stdout, stderr } = await start(box, script, options);
  expect({ status, stderr }).toMatchObject({ status: 0 });
  return stdout.split(/\s+/).join(" ").trim();
}

function proton(box) {
  return [box.write("tools/proton", '#!/bin/sh\nexec "$@"\n', 0o755)];
}

function cloud(box, ...rules) {
  if (!box.exists(STEAM)) layOutSteam(box);
  const savefiles = rules.map((rule) => ({ root: "gameinstall", pattern: "*", ...rule }));
  writeAppInfo(box, { 440: { common: { type: "Game" }, ufs: { savefiles } } });
}

/** Makes overlayfs unfit for this game. */
function addForeignFile(box, game = "game") {
  fs.chownSync(box.write(`${game}/far/down/foreign`, ""), PLAYER.uid, OTHER_GROUP);
}

const WAYS = [
  ["with overlayfs", test, () => {}],
  ["with copies", asRoot, addForeignFile],
];
const FILES = "a/b/over a/b/replaced a/b/moved a/b/gone a/both";
const SAVE = `echo 1 >a/b/new; echo 2 >a/b/over; echo 3 >tmp; mv tmp a/b/replaced; mkdir -p a/b/c/d; echo 4 >a/b/c/d/e
  echo 5 >a/both; echo 6 >>a/mine; mv a/b/moved a/b/there; rm a/b/gone`;
const LOAD = "cat a/b/new a/b/over a/b/replaced a/b/c/d/e a/both a/mine a/b/there; ls a/b";
const LOADED = "1 2 3 4 5 mod 6 game c new over replaced there";

function gameWithMod(box) {
  fill(box, "game", FILES);
  fill(box, "mod", "a/both a/mine");
}

const trees = (box) => ["game", "mod"].map((path) => snapshot(box.path(path)));

describe("files of another owner", () => {
  const owners = {
    "the whole game in another group": `chgrp -R ${OTHER_GROUP} game`,
    "the whole game root's, with mode 777": "chown -R 0:0 game; chmod -R 777 game",
    "one deep file": `chgrp ${OTHER_GROUP} game/a/b/over`,
    "one deep directory": "chown 0:0 game/a/b; chmod 777 game/a/b",
    "a mod's file": "chown 0:0 mod/a/mine; chmod 666 mod/a/mine",
  };
  for (const [name, change] of Object.entries(owners)) {
    asRoot(`the game saves in every manner with ${name}`, async () => {
      await using box = sandbox();
      gameWithMod(box);
      await play(box, "true");
      await box.sh(change, { root: true, cwd: box.root });
      const before = trees(box);

      await play(box, SAVE);

      expect([await play(box, LOAD), trees(box)]).toEqual([LOADED, before]);
    });
  }

  asRoot("Cloud files reach a game's directory that is root's", async () => {
    await using box = sandbox();
    fill(box, "game", "old.sav other.sav");
    fill(box, "mod", "loader");
    cloud(box, { path: "", pattern: "*.sav" });
    await box.sh("chown -R 0:0 game; chmod -R 777 game", { root: true, cwd: box.root });

    await play(box, "cat loader >new.sav; echo 1 >old.sav; echo 2 >t; mv t other.sav; mkdir made");

    expect(["new", "old", "other"].map((name) => box.read(`game/${name}.sav`))).toEqual(["mod\n", "1\n", "2\n"]);
  });

  asRoot("a large game that was checked before is checked again where it has changed", async () => {
    await using box = sandbox();
    gameWithMod(box);
    for (let count = 0; count < 2500; count++) box.write(`game/many/${count}`, "");
    await play(box, "true");
    fs.chownSync(box.write("game/many/late", ""), PLAYER.uid, OTHER_GROUP);

    await play(box, "echo kept >many/late");

    expect(await play(box, "cat many/late")).toBe("kept");
  });
});

describe("copies in place of overlayfs", () => {
  for (const first of ["overlayfs", "copies"]) {
    asRoot(`saves and deletions made with ${first} outlast each change of way`, async () => {
      await using box = sandbox();
      gameWithMod(box);
      fill(box, "game", "old/stale");
      const changeWay = () =>
        box.exists("game/far") ? fs.rmSync(box.path("game/far"), { recursive: true }) : addForeignFile(box);
      if (first === "copies") changeWay();
      await play(box, `${SAVE}; rm -r old; mkdir old; touch old/fresh`);

      for (let launch = 0; launch < 3; launch++) {
        changeWay();
        expect(await play(box, `${LOAD}; ls old`)).toBe(`${LOADED} fresh`);
      }
    });
  }

  asRoot("they follow updates and removed mods, also after the layer was moved", async () => {
    await using box = sandbox();
    fill(box, "game", "updated dropped both");
    fill(box, "mod", "both only/here");
    addForeignFile(box);
    await play(box, "echo save >slot");
    await box.sh('cp -a "$1" "$1.new"; rm -r "$1"; mv "$1.new" "$1"', { args: [box.path(LAYER)] });
    box.write("game/updated", "newer\n");
    fs.rmSync(box.path("game/dropped"));

    const seen = await play(box, "cat updated both slot; ls", { mods: [box.mkdir("other")] });

    expect(seen).toBe("newer game save both far slot updated");
  });

  asRoot("a folder of saves can be renamed", async () => {
    await using box = sandbox();
    fill(box, "game", "saves/slot");
    box.mkdir("mod");
    addForeignFile(box);

    await play(box, `perl -e 'rename "saves", "saves.bak" or die $!'; mkdir saves`);

    expect(await play(box, "ls saves; cat saves.bak/slot")).toBe("game");
  });

  asRoot("large files are not copied, and a mod's stay unwritten", async () => {
    await using box = sandbox();
    for (const path of ["game/pak", "mod/textures"]) fs.truncateSync(box.write(path, "x"), 100 << 20);
    addForeignFile(box);

    const sizes = await play(box, "stat -c %s pak textures; ! true 2>/dev/null >textures");

    expect(sizes).toBe(`${100 << 20} ${100 << 20}`);
    expect(["pak", "textures"].map((name) => box.read(`${LAYER}/upper/${name}`))).toEqual(["", ""]);
    expect(fs.statSync(box.path("mod/textures")).size).toBe(100 << 20);
  });

  const traced = needs.testNeeding(needs.userNamespaces, needs.root, needs.program("strace"));
  traced("a launch that is killed while it copies leaves no half file in sight", async () => {
    for (const call of ["sendfile:when=1", "sendfile:when=5", "utimensat:when=3", "syncfs:when=1"]) {
      await using box = sandbox();
      gameWithMod(box);
      await play(box, "echo save >slot; rm a/b/gone");
      addForeignFile(box);
      const via = ["strace", "-o", "/dev/null", `--inject=${call}:signal=KILL`, box.executable];
      const killed = await box.run([...via, "run", "--name=440", `--mod=${box.path("mod")}`, "true"]);
      expect(killed.status).not.toBe(0);

      expect(await play(box, "cat slot a/both a/mine a/b/*")).toBe("save mod mod game game game");
    }
  });
});

describe("unusual mounts", () => {
  const mounting = needs.testNeeding(
    needs.userNamespaces,
    needs.root,
    needs.program("bindfs"),
    needs.file("/dev/fuse"),
  );
  /** Runs `vessel` with each list of words, in a mount namespace of its own. */
  function afterMounting(box, mount, point, ...runs) {
    const quoted = (words) => words.map((word) => `'${word}'`).join(" ");
    const lines = runs.map((words) => quoted(asPlayer([box.executable, ...words])));
    const script = `${mount}; trap 'cd /; umount "$1"' EXIT; cd "$PWD"; ${lines.join("\n")}`;
    return box.run(["unshare", "--mount", "bash", "-ec", script, "bash", box.path(point)], { root: true });
  }
  const runWords = (box, script) => ["run", "--name=440", `--mod=${box.path("mod")}`, "sh", "-ec", script];

  for (const place of ["home", "game", "mod", "game/a/b"]) {
    mounting(`the game saves with ${place} on FUSE`, async () => {
      await using box = sandbox();
      gameWithMod(box);
      const mod = snapshot(box.path("mod"));

      const run = await afterMounting(box, 'bindfs "$1" "$1"', place, runWords(box, SAVE), runWords(box, LOAD));

      expect({ ...run, stdout: run.stdout.split(/\s+/).join(" ").trim() }).toMatchObject({ status: 0, stdout: LOADED });
      expect(snapshot(box.path("mod"))).toEqual(mod);
    });
  }

  mounting("what cannot work is refused by run and doctor, with a remedy that works", async () => {
    await using box = sandbox();
    gameWithMod(box);
    box.write(
      "home/.config/vessel/config.toml",
      `[app.440]\nmod = ["${box.path("mod")}"]\ngame-directory = "${box.cwd}"`,
    );
    const mount = 'bindfs -o noexec "$1" "$1"';

    const run = await afterMounting(box, mount, "home", runWords(box, "echo started"));
    const doctor = await afterMounting(box, mount, "home", ["doctor"]);
    fs.renameSync(box.path(LAYER, ".."), box.path("layers"));
    box.symlink(box.path("layers"), `${LAYER}/..`);
    const mended = await afterMounting(box, mount, "home", runWords(box, "echo started"));

    expect(run).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/noexec.*replace it with a symbolic link/s),
    });
    expect(doctor).toMatchObject({ status: 1, stdout: expect.stringMatching(/failure +Mods: .*noexec/) });
    expect(mended).toMatchObject({ status: 0, stdout: "started\n" });
  });

  mounting("mods that cannot be added to a real directory are refused, until they are copied there", async () => {
    await using box = sandbox();
    fill(box, "mod", "loader.dll plugins/x");
    cloud(box, { path: "", pattern: "*.sav" });
    box.env.SteamAppId = "440";
    const words = runWords(box, "cat loader.dll plugins/x; echo 1 >a.sav");

    const refused = await afterMounting(box, 'bindfs "$1" "$1"', "game", words);
    fill(box, "game", "loader.dll");
    const mended = await afterMounting(box, 'bindfs "$1" "$1"', "game", words);

    expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/"loader.dll".*Copy those files/s) });
    expect(mended).toMatchObject({ status: 0, stdout: "mod\nmod\n" });
    expect(box.read("game/a.sav")).toBe("1\n");
  });
});

for (const [way, test, prepare] of WAYS) {
  describe(way, () => {
    test("a shared folder gets the writes, keeps the mods' files in sight, and loses no earlier save", async () => {
      await using box = sandbox();
      fill(box, "game", "saves/old data settings");
      fill(box, "mod", "saves/bonus saves/starter data");
      prepare(box);
      await play(box, "echo early >saves/early");
      const flags = ["saves", "settings"].map((path) => `--share=${box.cwd}/${path}`);
      const mod = snapshot(box.path("mod"));

      const script = "cat saves/* data; echo 1 >saves/t; mv saves/t saves/old; echo 2 >saves/starter; echo 3 >settings";
      expect(await play(box, script, { flags })).toBe("mod early game mod mod");

      expect(box.list("game/saves")).toEqual(["early", "old", "starter"]);
      expect(await play(box, "cat saves/old saves/starter settings", { flags })).toBe("1 2 3");
      expect(await play(box, "cat saves/early saves/old settings")).toBe("early 1 3");
      expect([box.read("game/saves/old"), box.read("game/settings"), snapshot(box.path("mod"))]).toEqual([
        "1\n",
        "3\n",
        mod,
      ]);
    });

    test("a Cloud folder is created, in the game's spelling under Proton", async () => {
      await using box = sandbox();
      fill(box, "game", "User/x");
      fill(box, "mod", "user/y");
      cloud(box, { path: "user\\Saves", platforms: ["Windows"] });
      prepare(box);

      await play(box, "cat User/y; echo 1 >User/Saves/slot", { via: proton(box) });

      expect([box.read("game/User/Saves/slot"), box.exists("game/user")]).toEqual(["1\n", false]);
    });

    test("a Cloud rule for the game's directory itself gets its files at once", async () => {
      await using box = sandbox();
      fill(box, "game", "old.sav engine data/a data/b logs/x");
      fill(box, "mod", "old.sav engine loader options data/a plugins/p");
      prepare(box);
      await play(box, "echo early >early.sav; echo early >logs/y");
      cloud(box, { path: "", pattern: "*.sav" });
      const script = `cat old.sav early.sav engine loader data/* plugins/p logs/*
        echo 1 >t; mv t new.sav; echo 2 >old.sav; echo 3 >options; echo 4 >engine; echo 5 >plugins/p; kill -KILL $$`;

      const { stdout } = await start(box, script);

      expect(stdout.split("\n").join(" ")).toBe("game early mod mod mod game mod game early ");
      const real = ["new.sav", "old.sav", "early.sav", "engine"].map((name) => box.read(`game/${name}`));
      expect(real).toEqual(["1\n", "2\n", "early\n", "game\n"]);
      expect(["loader", "plugins"].filter((name) => box.exists(`game/${name}`))).toEqual([]);
      expect(await play(box, "cat new.sav old.sav options engine plugins/p")).toBe("1 2 3 4 5");
    });

    test("names merge whatever their case for a Windows game, and stay apart for a Linux one", async () => {
      await using box = sandbox();
      fill(box, "game", "Data/Base.esm Data/Kept");
      fill(box, "one", "data/base.ESM data/Meshes/a");
      fill(box, "two", "DATA/meshes/A DATA/meshes/b");
      prepare(box);
      const script = "grep -r '' [Dd]* | LC_ALL=C sort";

      const windows = await play(box, script, { mods: ["one", "two"], via: proton(box) });
      const linux = await play(box, script, { mods: ["one"] });

      expect(windows).toBe("Data/Base.esm:one Data/Kept:game Data/Meshes/a:two Data/Meshes/b:two");
      expect(linux).toBe("Data/Base.esm:game Data/Kept:game data/Meshes/a:one data/base.ESM:one");
    });

    test("600 mods keep their order, and follow a change", async () => {
      await using box = sandbox();
      const mods = Array.from({ length: 600 }, (_, index) => `mods/${index}`);
      for (const [index, mod] of mods.entries()) fill(box, mod, `top each/${index}`);
      prepare(box);

      expect(await play(box, "cat top; ls each | wc -l; echo save >each/7", { mods })).toBe("599 600");
      box.write("mods/599/top", "changed\n");

      expect([await play(box, "cat top each/7", { mods }), box.read("mods/7/each/7")]).toEqual(["changed save", "7\n"]);
    });

    for (const container of ["valve", "vessel"]) {
      const steamTest = needs.testNeeding(valve, way === "with copies" ? needs.root : undefined);
      steamTest(`mods and Cloud folders hold with --container=${container}`, async () => {
        await using box = gameBox();
        const steam = await installSteam(box);
        fill(box, "mod", "data/a saves/bonus");
        fill(box, steam.game, "data/a");
        cloud(box, { path: "saves" });
        prepare(box, steam.game);
        const run = [`--container=${container}`, `--mod=${box.path("mod")}`];

        const first = await steam.launch(["sh", "-ec", "cat data/a saves/bonus; echo 1 >saves/s; echo 2 >data/a"], {
          run,
        });
        const second = await steam.launch(["cat", "saves/s", "data/a"], { run });

        expect([first.stdout, second.stdout]).toEqual(["mod\nmod\n", "1\n2\n"]);
        expect([box.list(`${steam.game}/saves`), box.read(`${steam.game}/data/a`)]).toEqual([["s"], "game 440\n"]);
      });
    }
  });
}

test("doctor checks the mods in a game's launch options, and leaves nothing behind", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, `${box.executable} run --mod ~/mod -- %command%`)));
  const findings = async () =>
    JSON.parse((await box.vessel(["doctor", "--json"])).stdout).filter(({ topic }) => topic === "Mods");

  expect(await findings()).toMatchObject([{ status: "failure", detail: expect.stringContaining("does not exist") }]);
  box.mkdir("home/mod");
  expect(await findings()).toMatchObject([{ status: "ok", detail: expect.stringContaining("overlayfs") }]);
  expect(box.list(`${STEAM}/..`)).toEqual(["Steam"]);
});
