// What the first release stored keeps working. released/home.tar.gz is a home that it wrote.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gameBox, outputOf } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { configPath, launch, launchOptions, STEAM } from "./steam.ts";

const test = needs.testNeeding(needs.userNamespaces, needs.program("tar"));
const GAME = `${STEAM}/steamapps/common/game 440`;

/** The home was /home/player then. */
async function upgradedBox() {
  const box = gameBox();
  const input = readFileSync(join(import.meta.dirname, "released/home.tar.gz"));
  await outputOf(box.run(["tar", "-xzf", "-", "-C", box.home], { input }));
  const notes = [
    configPath(),
    join(configPath(), "../vessel-undo.json"),
    "home/.steam/vessel.d/share/vessel/manifest.json",
  ];
  for (const path of notes) box.write(path, box.read(path).replaceAll("/home/player", box.home));
  await box.vessel(["install"]);
  return box;
}

test("its launch options start the game with its saves, its profile and its writes over mods", async () => {
  await using box = await upgradedBox();
  box.mkdir("home/.local/share/TeamFortress2");
  const script =
    "echo $LEVEL $0; cat ~/.local/share/TeamFortress2/save ~/.obscure/keys ~/.config/user-dirs.dirs saves/slot; ls";

  const run = await launch(box, 440, ["sh", "-c", script], { cwd: box.path(GAME) });

  expect(run.stdout).toBe('hard -novid\nlevel 3\nkeys\nXDG_MUSIC_DIR="$HOME/Music"\nmodded\nsaves\ntexture\n');
  expect(box.read("home/.local/share/TeamFortress2/save")).toBe("level 3\n");
});

test("a shortcut keeps the home and the profile that it had under its game id", async () => {
  await using box = await upgradedBox();
  const env = { STEAM_COMPAT_APP_ID: "0", SteamGameId: "13835058055315718144" };

  expect(await outputOf(box.vessel(["run", "sh", "-c", "echo $LEVEL; cat ~/save"], { env }))).toBe("easy\nshortcut\n");
  expect(await outputOf(box.vessel(["home", "path", "3221225472"]))).toContain("App13835058055315718144");
});

test("enable leaves its choice of home, and uninstall restores the options and brings the saves out", async () => {
  await using box = await upgradedBox();
  const options = launchOptions(box, 440);

  expect((await box.vessel(["steam", "enable", "--all"])).stdout).toContain("private home");
  expect(launchOptions(box, 440)).toBe(options);
  const { stdout } = await box.vessel(["uninstall"]);

  expect(launchOptions(box, 440)).toBe("-novid");
  expect(["save", ".obscure/keys", ".config/user-dirs.dirs"].map((path) => box.read(`home/${path}`))).toEqual([
    "shortcut\n",
    "keys\n",
    'XDG_MUSIC_DIR="$HOME/Music"\n',
  ]);
  expect(stdout).toContain("layers/440/upper");
});
