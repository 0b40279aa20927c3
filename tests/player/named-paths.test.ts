// What a launch names in the hidden home is readable, and nothing else is.
import { expect } from "bun:test";
import { readlinkSync, rmSync } from "node:fs";
import { announcingLibrary, compile, compiler, gameBox, outputOf, RUNTIME } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { appBlock, launch, layOutSteam, localConfig, STEAM } from "./steam.ts";

const test = needs.testNeeding(needs.userNamespaces, compiler);
const PRIVATE = "home/.var/app/com.steampowered.App440";

/** The paths are in the script, where they name nothing for the launch. */
function script(paths) {
  return `cd; for path in ${paths.map((path) => `'${path}'`).join(" ")}; do test -s "$path" && echo "$path"; done; true`;
}

function play(box, text, { flags = [], args = [], env = {}, ...rest } = {}) {
  const words = ["run", ...flags, "--", "sh", "-c", text, "game", ...args];
  return box.vessel(words, { ...rest, env: { SteamAppId: "440", ...env } });
}

async function visible(box, paths, options) {
  for (const path of paths) if (!box.exists(`home/${path}`)) box.write(`home/${path}`, "content");
  return (await outputOf(play(box, script(paths), options))).split("\n").filter(Boolean);
}

for (const [system, flags] of [
  ["the host's system", []],
  ["a runtime", [RUNTIME]],
]) {
  test(`on ${system}, each way of naming a path in an argument shows that path alone`, async () => {
    await using box = gameBox();
    const at = (path) => box.path("home", path);
    const named = ["a/plain file", "b/flag", "c/wine", "d/one", "d/two", "e/tilde", "f/dir/deep/file"];
    const args = [at(named[0]), `--map=${at(named[1])}`, `Z:${at(named[2]).replaceAll("/", "\\")}`];
    args.push(`-Dpath=${at("d/one")}:${at("d/two")}`, "~/e/tilde", at("f/dir"));

    expect(await visible(box, [...named, "a/diary", "f/diary", "diary"], { flags, args })).toEqual(named);
  });
}

test("a mod manager's loader comes with its profile, and not with the other profiles", async () => {
  await using box = gameBox();
  const profile = ".config/manager/profiles/Default";
  const wanted = [
    `${profile}/BepInEx/core/Preloader.dll`,
    `${profile}/BepInEx/plugins/mod.dll`,
    `${profile}/doorstop_libs/x`,
  ];
  const args = ["--doorstop-target", box.path("home", wanted[0])];

  expect(await visible(box, [...wanted, ".config/manager/profiles/Other/x"], { args })).toEqual(wanted);
  expect((await play(box, 'echo x >"$2"', { args })).stderr).toContain("Read-only file system");
});

test("no variable or argument shows the whole home or an XDG directory, nor does what a shell exports", async () => {
  await using box = gameBox();
  box.write("home/.config/user-dirs.dirs", 'XDG_DOCUMENTS_DIR="$HOME/Dokumente"\n');
  box.symlink(".", "home/all");
  const secrets = ["diary", ".config/x/s", ".local/share/x/s", "Dokumente/s", "old/s", ".gnupg/s", "mine/s", "bin/s"];
  const wide = ["", ".config", ".local", ".local/share/", "Dokumente", "all", "old/.."].map(
    (path) => `${box.home}/${path}`,
  );
  const env = {
    LD_LIBRARY_PATH: wide.join(":"),
    OLDPWD: box.path("home/old"),
    GNUPGHOME: box.path("home/.gnupg"),
    MY_NOTES: box.path("home/mine"),
    PATH: `${box.path("home/bin")}:${box.env.PATH}`,
  };

  expect(await visible(box, secrets, { env, args: [...wide, box.write("home/Dokumente/mod.dll", "x")] })).toEqual([]);
});

test("a variable of any name counts when it is in the launch options", async () => {
  await using box = gameBox();
  layOutSteam(box, localConfig(appBlock(440, "MY_MODS=~/mods %command%")));
  for (const path of ["mods/x", "mine/x"]) box.write(`home/${path}`, "content");
  await box.vessel(["steam", "enable", "440"]);

  const run = launch(box, 440, ["sh", "-c", script(["mods/x", "mine/x"])], {
    env: { MY_NOTES: box.path("home/mine") },
  });

  expect(await outputOf(run)).toBe("mods/x\n");
});

test("a variable that Steam itself lacks counts before Steam has saved the launch options", async () => {
  await using box = gameBox();
  for (const path of ["mods/x", "mine/x"]) box.write(`home/${path}`, "content");
  const game = box.write("game/start", script(["mods/x", "mine/x"]), 0o755);
  const steam = box.write("bin/steam", `#!/bin/sh\nMY_MODS=~/mods SteamAppId=440 vessel run -- ${game}\nexit`, 0o755);

  expect(await outputOf(box.run([steam], { env: { MY_NOTES: box.path("home/mine") } }))).toBe("mods/x\n");
});

test("a driver's manifest brings its library, and that library those of its own", async () => {
  await using box = gameBox();
  await compile(box, "home/llvm/lib/libdeep.so", "int deep;", "-shared");
  const linking = [`-L${box.path("home/llvm/lib")}`, "-Wl,--no-as-needed,-rpath,$ORIGIN/../../llvm/lib", "-ldeep"];
  await compile(box, "home/mesa/lib/libdriver.so", "int driver;", "-shared", ...linking);
  const manifest = box.write("home/mesa/share/x.json", '{"ICD": {"library_path": "..\\/$LIB/libdriver.so"}}');
  const wanted = ["mesa/share/x.json", "mesa/lib/libdriver.so", "llvm/lib/libdeep.so"];

  expect(await visible(box, [...wanted, "mesa/notes"], { env: { VK_DRIVER_FILES: manifest } })).toEqual(wanted);
});

test("a preload with $LIB in the home loads, and the variable is as it was", async () => {
  await using box = gameBox();
  await announcingLibrary(box, "home/hud/lib/x86_64-linux-gnu/libhud.so", "loaded");
  const LD_PRELOAD = `${box.home}/hud/$LIB/libhud.so`;

  expect(await outputOf(play(box, '/bin/true; echo "$LD_PRELOAD"', { env: { LD_PRELOAD } }))).toBe(
    `loaded\n${LD_PRELOAD}\n`,
  );
});

test("a prefix of links to Vessel in the home runs", async () => {
  await using box = gameBox();
  box.write("home/Downloads/tool", "#!/bin/sh\necho ran", 0o755);
  box.symlink("../../Downloads/tool", "home/pv/bin/pressure-vessel-unruntime");
  const env = { PRESSURE_VESSEL_PREFIX: box.path("home/pv") };

  expect(await outputOf(play(box, '"$PRESSURE_VESSEL_PREFIX/bin/pressure-vessel-unruntime"', { env }))).toBe("ran\n");
});

test("a named path works where ~/.config is a link to another disk", async () => {
  await using box = gameBox();
  box.symlink(box.mkdir("disk"), "home/.config");
  const args = [box.write("home/.config/manager/loader", "content")];

  for (const _ of [1, 2]) expect(await outputOf(play(box, 'cat "$1"', { args }))).toBe("content");
});

test("logs and caches go to the directories that their variables name", async () => {
  await using box = gameBox();
  const env = { PROTON_LOG_DIR: box.path("home/new/logs"), DXVK_STATE_CACHE_PATH: box.mkdir("home/dxvk") };

  await outputOf(
    play(box, 'mkdir -p "$PROTON_LOG_DIR"; echo 1 | tee "$PROTON_LOG_DIR/x" >"$DXVK_STATE_CACHE_PATH/x"', { env }),
  );

  expect([box.read("home/new/logs/x"), box.read("home/dxvk/x")]).toEqual(["1\n", "1\n"]);
});

test("with PROTON_LOG=1 the log is at ~/steam-APPID.log, although Proton deletes the last one first", async () => {
  await using box = gameBox();
  box.write("home/steam-440.log", "old");
  const proton = 'log="${PROTON_LOG_DIR-$HOME}/steam-$SteamGameId.log"; rm -f "$log" && echo "$1" >>"$log"';

  for (const round of ["first", "second"]) {
    await outputOf(play(box, proton, { env: { PROTON_LOG: "1", SteamGameId: "440" }, args: [round] }));
    expect(box.read("home/steam-440.log")).toBe(`${round}\n`);
  }
  expect(readlinkSync(box.path("home/steam-440.log"))).toBe(box.path(PRIVATE, "steam-440.log"));
});

test("the player's file in the private home wins, also an empty one, and the other settings stay", async () => {
  await using box = gameBox();
  for (const name of ["MangoHud.conf", "presets.conf"]) box.write(`home/.config/MangoHud/${name}`, "real ");
  box.write("home/.drirc", "real ");
  const read = () => outputOf(play(box, "cd; cat .config/MangoHud/MangoHud.conf .config/MangoHud/presets.conf .drirc"));
  expect([await read(), await read()]).toEqual(["real real real ", "real real real "]);

  box.write(`${PRIVATE}/.config/MangoHud/MangoHud.conf`, "own ");
  rmSync(box.path(PRIVATE, ".drirc"));
  box.write(`${PRIVATE}/.drirc`, "");

  expect([await read(), await read()]).toEqual(["own real ", "own real "]);
});

test("a settings file that the player has deleted leaves no empty one behind", async () => {
  await using box = gameBox();
  box.write("home/.XCompose", "keys");
  await play(box, "true");
  rmSync(box.path("home/.XCompose"));

  expect(await outputOf(play(box, "test -e ~/.XCompose || echo gone"))).toBe("gone\n");
});

test("settings are found through a dotfile manager's links, with the files that they name", async () => {
  await using box = gameBox();
  box.write("home/dotfiles/hud.conf", `font_file=${box.write("home/my fonts/a.ttf", "font")}\n# ~/diary\n`);
  box.symlink("../../dotfiles/hud.conf", "home/.config/MangoHud/MangoHud.conf");
  box.symlink(box.write("home/dotfiles/drirc", "x"), "home/.drirc");
  const wanted = [".config/MangoHud/MangoHud.conf", ".drirc", "my fonts/a.ttf"];

  expect(await visible(box, [...wanted, "dotfiles/ssh", "diary"])).toEqual(wanted);
});

test("includes are followed, and MangoHud can write its logs", async () => {
  await using box = gameBox();
  box.write("home/.XCompose", 'include "%H/keys/one"');
  box.write("home/keys/one", 'include "%H/keys/two"');
  box.write("home/.config/MangoHud/MangoHud.conf", `output_folder=${box.mkdir("home/Documents/fps")}`);

  expect(await visible(box, ["keys/two", "keys/three"])).toEqual(["keys/two"]);
  await outputOf(play(box, "echo 60 >~/Documents/fps/log"));
  expect(box.read("home/Documents/fps/log")).toBe("60\n");
});

test("with XDG_DATA_HOME moved, its layers and Steam's in ~/.local/share are both there", async () => {
  await using box = gameBox();
  box.write("home/data/vulkan/implicit_layer.d/mine.json", "{}");
  box.write("home/.local/share/vulkan/implicit_layer.d/steam.json", "{}");
  const env = { XDG_DATA_HOME: box.path("home/data") };

  expect(await outputOf(play(box, 'ls "$XDG_DATA_HOME/vulkan/implicit_layer.d"', { env }))).toBe(
    "mine.json\nsteam.json\n",
  );
});

for (const [how, start] of Object.entries({
  "starts in a folder of it": (box, game) => ({ cwd: box.mkdir(`${game}/bin`) }),
  "starts elsewhere": () => ({}),
})) {
  test(`under the legacy runtime a game that ${how} can write to its whole directory and to userdata`, async () => {
    await using box = gameBox();
    layOutSteam(box);
    const [game, other] = [440, 620].map((id) => `${STEAM}/steamapps/common/game ${id}`);
    const text = `cd ${box.root}; echo 1 | tee '${game}/save' ${STEAM}/userdata/1001/save '${other}/save'`;

    await play(box, text, start(box, game));

    expect([`${game}/save`, `${STEAM}/userdata/1001/save`, `${other}/save`].map((path) => box.exists(path))).toEqual([
      true,
      true,
      false,
    ]);
  });
}

test("an AppImage that a script starts is told to unpack itself", async () => {
  await using box = gameBox();
  // As the real runtime does, it unpacks if the variable is set, and otherwise needs fusermount's privileges.
  const runtime =
    '#!/bin/sh\n[ -n "${APPIMAGE_EXTRACT_AND_RUN+set}" ] || grep -q "NoNewPrivs:.0" /proc/self/status && echo started';
  box.write("game/Game.AppImage", runtime, 0o755);

  expect(await outputOf(play(box, "./Game.App*"))).toBe("started\n");
});
