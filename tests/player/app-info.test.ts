// Limits of the properties: the files come from our own writer, with up to five apps and three levels of blocks, and
// only the three types of entry that Steam is known to write. Damage is one cut, one zeroed tail or one changed byte.
// Version 27, the table of version 29 and the app ids have no checksum, so a changed byte there only must not throw.
import { expect, test } from "bun:test";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import fc from "fast-check";
import { collect } from "../../lib/cache/collect.ts";
import { readAppInfo, readAppInfos } from "../../lib/steam/app-info.ts";
import { cloudFolders } from "../../lib/steam/cloud.ts";
import { playedApps, usesProton } from "../../lib/steam/game-facts.ts";
import { findGames } from "../../lib/steam/games.ts";
import { sha1 } from "../../lib/steam/sha1.ts";
import { BinaryVdfError, DEEPEST_NESTING, parseBinaryVdf } from "../../lib/steam/vdf/binary.ts";
import { sandbox } from "../support/sandbox.ts";
import { APP_INFO, appInfoBytes, binaryVdf, writeAppInfo } from "./app-info-file.ts";
import { addGame, appBlock, configPath, layOutSteam, localConfig, STEAM } from "./steam.ts";

const SEEDED = { seed: 7, numRuns: 300 };
const VERSIONS = [27, 28, 29];

const key = fc.stringMatching(/^[a-z0-9]{1,8}$/);
const text = fc.string({ unit: "grapheme" }).filter((each) => !each.includes("\0"));
const { block } = fc.letrec((tie) => ({
  block: fc.dictionary(key, fc.oneof({ maxDepth: 3 }, text, fc.nat(), tie("block")), { maxKeys: 4 }),
}));
const anyApp = fc.record({ extended: block, common: fc.record({ name: text }) });
const anyApps = fc.dictionary(fc.integer({ min: 1 }).map(String), anyApp, { minKeys: 1, maxKeys: 5 });

const namesIn = (box, apps) =>
  [...readAppInfos(box.path(STEAM), Object.keys(apps))].map(([appId, { name }]) => [appId, name]);
const namesOf = (apps) => Object.entries(apps).map(([appId, { common }]) => [appId, common.name]);
const named = (name) => ({ 7: { common: { name } } });

test("the checksum is SHA-1", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 300, size: "max" }), (bytes) => {
      expect(sha1(bytes)).toEqual(createHash("sha1").update(bytes).digest());
    }),
    SEEDED,
  );
});

test("binary blocks read back as they were written", () => {
  const read = ({ entries }) => entries.map((entry) => [entry.key, entry.value ?? read(entry)]);
  const written = (tree) =>
    Object.entries(tree).map(([name, value]) => [name, typeof value === "object" ? written(value) : String(value)]);
  fc.assert(
    fc.property(block, (tree) => void expect(read(parseBinaryVdf(binaryVdf(tree)))).toEqual(written(tree))),
    SEEDED,
  );
});

test("a block that is cut short or nested too deep is refused", () => {
  fc.assert(
    fc.property(
      block.map((tree) => binaryVdf(tree)),
      fc.nat(),
      (bytes, at) => {
        expect(() => parseBinaryVdf(bytes.subarray(0, at % bytes.length))).toThrow(BinaryVdfError);
      },
    ),
    SEEDED,
  );
  expect(() => parseBinaryVdf(Buffer.alloc(1_000_000))).toThrow(`more than ${DEEPEST_NESTING} deep`);
});

test.each(VERSIONS)("version %d gives every app, and when half written no wrong one", async (version) => {
  await using box = sandbox();
  fc.assert(
    fc.property(anyApps, fc.nat(), (apps, at) => {
      const bytes = appInfoBytes(apps, version);
      box.write(APP_INFO, bytes);
      expect(namesIn(box, apps)).toEqual(namesOf(apps));
      for (const half of [bytes.subarray(0, at % bytes.length), Buffer.from(bytes).fill(0, at % bytes.length)]) {
        box.write(APP_INFO, half);
        expect(namesOf(apps)).toEqual(expect.arrayContaining(namesIn(box, apps)));
      }
    }),
    SEEDED,
  );
});

test.each(VERSIONS)("a changed byte in version %d never throws, nor passes a checksum", async (version) => {
  await using box = sandbox();
  fc.assert(
    fc.property(anyApp, fc.nat(), fc.integer({ min: 1, max: 255 }), (app, anywhere, bits) => {
      const bytes = appInfoBytes({ 7: app }, version);
      const at = anywhere % bytes.length;
      const [bodyStart, bodyEnd] = version === 29 ? [84, bytes.readUInt32LE(8) - 4] : [76, bytes.length - 4];
      bytes[at] ^= bits;
      box.write(APP_INFO, bytes);
      const found = readAppInfo(box.path(STEAM), "7");
      if (version > 27 && at >= bodyStart && at < bodyEnd) expect(found).toBeUndefined();
    }),
    SEEDED,
  );
});

test("the last of many records is found, whether they are small or large", async () => {
  await using box = sandbox();
  const records = Array.from({ length: 3000 }, (_, n) => [
    n + 1,
    { common: { name: "x".repeat(n % 50 ? n % 97 : 9000) } },
  ]);
  writeAppInfo(box, { ...Object.fromEntries(records), 9999: { common: { name: "Last" } } });

  expect(readAppInfo(box.path(STEAM), "9999").name).toBe("Last");
});

test("a newer version, a FIFO and a directory leave the games listed, of unknown kind", async () => {
  await using box = sandbox();
  layOutSteam(box);
  addGame(box, 250820, "SteamVR");
  const kinds = async () => JSON.parse((await box.vessel(["steam", "games", "--json"])).stdout).map(({ kind }) => kind);
  const path = writeAppInfo(box, { 440: { Common: { Type: "Demo" } }, 620: { common: { type: "Application" } } });
  expect(await kinds()).toEqual(["game", "tool", "tool"]);

  box.write(path, fs.readFileSync(path).fill(0x2a, 0, 1));
  expect(await kinds()).toEqual(["unknown", "unknown", "tool"]);
  for (const make of ["mkfifo", "mkdir"]) {
    expect((await box.sh(`rm "$1" && ${make} "$1"`, { args: [path] })).status).toBe(0);
    expect(await kinds()).toEqual(["unknown", "unknown", "tool"]);
  }
});

test("a launch follows changes, remembers what a damaged file no longer says, and keeps one entry", async () => {
  await using box = sandbox();
  const cache = box.path("own/vessel");
  fs.mkdirSync(box.path("own"));
  const read = () => readAppInfo(box.path(STEAM), "7", new Map([["XDG_CACHE_HOME", box.path("own")]]))?.name;
  writeAppInfo(box, {});
  expect(read()).toBeUndefined();
  writeAppInfo(box, named("First"));
  expect(read()).toBe("First");
  const path = writeAppInfo(box, named("The second"));
  expect(read()).toBe("The second");
  const record = () => fs.statSync(`${cache}/${box.list(cache)[0]}/record.json`).ino;
  const before = record();
  expect([read(), record()]).toEqual(["The second", before]);

  fs.truncateSync(path, 40);
  expect([read(), read()]).toEqual(["The second", "The second"]);
  fs.rmSync(path);
  expect(read()).toBe("The second");
  expect(box.list(cache)).toHaveLength(2);
  collect(cache, "all");
  expect(box.list(cache)).toEqual([".lock"]);
});

const rule = (root, path, more) => ({ root, path, pattern: "*", ...more });
const onLinux = (root, more) => ({ root, os: "Linux", oscompare: "=", useinstead: "LinuxHome", ...more });
const KLEI = "Klei/OxygenNotIncluded/cloud_save_files/{64BitSteamID}";
const KLEI_ON_LINUX = ".config/unity3d/Klei/Oxygen Not Included/cloud_save_files";

function foldersOf(box, apps, platform = "linux") {
  writeAppInfo(box, apps);
  const folders = cloudFolders(readAppInfo(box.path(STEAM), "7").cloudRules, platform);
  return folders.map(({ root, path, isCut }) => `${root}:${path}${isCut ? " (cut)" : ""}`);
}

test.each([
  [
    "Hollow Knight",
    rule("LinuxHome", ".config/unity3d/Team Cherry/Hollow Knight", { platforms: { 1: "Linux" } }),
    undefined,
    ["home:.config/unity3d/Team Cherry/Hollow Knight"],
  ],
  [
    "The Long Dark",
    rule("WinAppDataLocal", "Hinterland/TheLongDark/"),
    onLinux("WinAppDataLocal", { addpath: ".local/share" }),
    ["home:.local/share/Hinterland/TheLongDark"],
  ],
  [
    "Sail Forth",
    rule("gameinstall", "Festive Vector/Sail Forth/"),
    onLinux("GameInstall", { addpath: ".config/unity3d/" }),
    ["home:.config/unity3d/Festive Vector/Sail Forth"],
  ],
  [
    "Oxygen Not Included",
    rule("WinMyDocuments", KLEI),
    onLinux("WinMyDocuments", { pathtransforms: [{ find: KLEI, replace: `${KLEI_ON_LINUX}/{64BitSteamID}` }] }),
    [`home:${KLEI_ON_LINUX} (cut)`],
  ],
  ["backslashes and dots", rule("LinuxXdgDataHome", "\\a\\.\\b/"), undefined, ["data:a/b"]],
  ["the root itself", rule("LinuxXdgConfigHome", ""), undefined, ["config:"]],
  ["Steam's documents", rule("SteamCloudDocuments", "a"), undefined, ["home:.SteamCloud (cut)"]],
  ["a way out of the root", rule("LinuxHome", "a/../../b"), undefined, []],
  ["another platform", rule("LinuxHome", "a", { platforms: ["MacOS"] }), undefined, []],
  ["an override for another system", rule("WinSavedGames", "a"), onLinux("WinSavedGames", { os: "MacOS" }), []],
])("the Cloud folder on Linux: %s", async (_, savefile, override, expected) => {
  await using box = sandbox();

  expect(foldersOf(box, { 7: { ufs: { savefiles: [savefile], rootoverrides: [override] } } })).toEqual(expected);
});

test("under Proton only the game's directory counts, without the overrides for Linux", async () => {
  await using box = sandbox();
  const ufs = {
    savefiles: [rule("gameinstall", "a"), rule("LinuxHome", "b")],
    rootoverrides: [onLinux("gameinstall")],
  };

  expect(foldersOf(box, { 7: { ufs } }, "windows")).toEqual(["game:a"]);
});

test("an app gets the rules of the one whose Cloud it shares, even if that points back or is missing", async () => {
  await using box = sandbox();
  const app = (path, appidredirect) => ({ ufs: { appidredirect, savefiles: [rule("LinuxHome", path)] } });

  expect(foldersOf(box, { 5: app("full", 7), 7: app("demo", 5) })).toEqual(["home:demo", "home:full"]);
  expect(foldersOf(box, { 7: app("demo", 5) })).toEqual(["home:demo"]);
});

const installationOf = (box) => ({ root: box.path(STEAM), packaging: "native" });
const toolChoice = (appId, name) =>
  `InstallConfigStore { Software { Valve { Steam { CompatToolMapping { ${appId} { name "${name}" } } } } } }`;
const CONFIG = "config/config.vdf";
const FILES = "steamapps/common/game 7";

test.each([
  ["a game for Windows alone", "windows", {}, true],
  ["a Linux build, whatever the default tool", "windows,linux", { [CONFIG]: toolChoice(0, "proton_9") }, false],
  ["a choice of Proton", "windows,linux", { [CONFIG]: toolChoice(7, "GE-Proton9-1") }, true],
  ["a choice of a runtime", "linux", { [CONFIG]: toolChoice(7, "steamlinuxruntime") }, false],
  [
    "an installed Windows build",
    "linux",
    { "steamapps/appmanifest_7.acf": "AppState { UserConfig { platform_override_source windows } }" },
    true,
  ],
  ["only an .exe", undefined, { [`${FILES}/Game.exe`]: "MZ" }, true],
  ["an .exe beside a Linux program", undefined, { [`${FILES}/Game.exe`]: "MZ", [`${FILES}/Game`]: "\x7fELF" }, false],
  ["a Wine prefix", undefined, { "steamapps/compatdata/7/pfx/user.reg": "" }, true],
  ["no sign at all", undefined, {}, false],
])("whether a game uses Proton: %s", async (_, oslist, files, expected) => {
  await using box = sandbox();
  addGame(box, 7, "Game");
  if (oslist) writeAppInfo(box, { 7: { common: { oslist } } });
  for (const [path, content] of Object.entries(files)) box.write(`${STEAM}/${path}`, content);
  const [game] = findGames(installationOf(box), () => {});

  expect(usesProton(game, readAppInfo(box.path(STEAM), "7"))).toBe(expected);
});

test("any account's traces show that a game was played", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, undefined, true)));
  box.write(
    configPath("1002"),
    "UserLocalConfigStore { Software { Valve { Steam { apps { 1 { playtime 5 } 2 { LastPlayed 0 } } } } } }",
  );
  box.write(`${STEAM}/userdata/1002/3/remotecache.vdf`, "");
  box.write(`${STEAM}/steamapps/appmanifest_4.acf`, "AppState { LastPlayed 1700000000 }");
  const shortcuts = [
    { appid: 3000000000, LastPlayTime: 9 },
    { appid: 3000000001, LastPlayTime: 0 },
  ];
  box.write(`${STEAM}/userdata/1002/config/shortcuts.vdf`, binaryVdf({ shortcuts }));

  expect([...playedApps(installationOf(box))].sort()).toEqual(["1", "3", "3000000000", "4", "440"]);
});
