import { expect, test } from "bun:test";
import { sandbox } from "../support/sandbox.ts";
import { addGame, configPath, layOutSteam, localConfig, STEAM } from "./steam.ts";

async function gamesOf(box, ...words) {
  const run = await box.vessel(["steam", "games", "--json", ...words]);
  expect(run.status).toBe(0);
  return JSON.parse(run.stdout);
}

const idsOf = async (box, ...words) => (await gamesOf(box, ...words)).map(({ appId }) => appId);
const oldList = (path) => `"LibraryFolders"\n{\n\t"TimeNextStatsReport"\t"1"\n\t"1"\t\t"${path}"\n}\n`;
const newList = (path) => `"libraryfolders"\n{\n\t"0"\n\t{\n\t\t"path"\t\t"${path}"\n\t\t"apps" { "70" "1" }\n\t}\n}\n`;

test.each([
  ["old", "steamapps", oldList],
  ["old", "config", oldList],
  ["new", "steamapps", newList],
  ["new", "config", newList],
])("a library is found through the %s format under %s/", async (_, directory, list) => {
  await using box = sandbox();
  layOutSteam(box);
  const game = addGame(box, 70, "Half-Life", "other disk");
  box.write(`${STEAM}/${directory}/libraryfolders.vdf`, list(box.path("other disk")));

  const games = await gamesOf(box);

  expect(games.map(({ appId }) => appId)).toEqual(["70", "440", "620"]);
  expect(games[0]).toMatchObject({ name: "Half-Life", directory: game, enabled: false });
});

test.each([
  "home/.steam/debian-installation",
  "home/.var/app/com.valvesoftware.Steam/.local/share/Steam",
  "home/snap/steam/common/.local/share/Steam",
])("Steam is found in %s", async (root) => {
  await using box = sandbox();
  layOutSteam(box, localConfig(), root);

  expect(await idsOf(box)).toEqual(["440", "620"]);
});

test("without Steam the error says where it was looked for, and --steam-root finds it elsewhere", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(), "elsewhere");

  const run = await box.vessel(["steam", "games"]);

  expect(run.status).toBe(1);
  expect(run.stderr).toMatch(/Cannot find Steam: .*~\/\.steam.*\n.*--steam-root/);
  expect(await idsOf(box, "--steam-root", box.path("elsewhere"))).toEqual(["440", "620"]);
});

test("Proton and other tools are not games", async () => {
  await using box = sandbox();
  layOutSteam(box);
  addGame(box, 228980, "Steamworks Common Redistributables");
  addGame(box, 2805730, "Proton 9.0");
  box.write(`${addGame(box, 5, "Some Layer")}/toolmanifest.vdf`, "");
  addGame(box, 6, "Proton Pulse");

  expect(await idsOf(box)).toEqual(["6", "440", "620"]);
});

test("a damaged manifest and an unmounted library are warnings, and the other games are listed", async () => {
  await using box = sandbox();
  layOutSteam(box);
  box.write(`${STEAM}/steamapps/appmanifest_7.acf`, '"AppState"\n{\n"name" "cut');
  box.write(`${STEAM}/config/libraryfolders.vdf`, newList(box.path("unplugged")));

  const run = await box.vessel(["steam", "games"]);

  expect(run.stdout).toBe("APP ID  VESSEL  NAME\n440     no      Team Fortress 2\n620     no      Portal 2\n");
  expect(run.stderr).toContain('appmanifest_7.acf": it is truncated in the string that starts on line 3');
  expect(run.stderr).toContain('unplugged": it has no steamapps directory');
});

const MANIFEST = '"AppState"\n{\n\t"name"\t\t"Ōkami é"\n\t"installdir"\t\t"x"\n}\n';

test.each([
  ["a byte order mark", Buffer.from(`\ufeff${MANIFEST}`)],
  ["CRLF", MANIFEST.replaceAll("\n", "\r\n")],
  ["trailing spaces and spaces for tabs", MANIFEST.replaceAll("\n", "  \n").replaceAll("\t", "  ")],
  ["UTF-16LE", Buffer.from(`\ufeff${MANIFEST}`, "utf16le")],
  ["UTF-16BE", Buffer.from(`\ufeff${MANIFEST}`, "utf16le").swap16()],
])("a manifest with %s reads the same", async (_, content) => {
  await using box = sandbox();
  box.write(`${STEAM}/steamapps/appmanifest_7.acf`, content);

  expect(await gamesOf(box)).toMatchObject([{ appId: "7", name: "Ōkami é" }]);
});

test("a file past the size limit is refused by name", async () => {
  await using box = sandbox();
  layOutSteam(box);
  await box.run(["truncate", "--size=65M", box.path(configPath())]);

  const run = await box.vessel(["steam", "enable", "440"]);

  expect(run.status).toBe(1);
  expect(run.stderr).toContain('localconfig.vdf": it is larger than 64 MiB');
});
