import { expect, test } from "bun:test";
import { chmodSync, lstatSync, renameSync, statSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { addGame, appBlock, configBytes, configPath, launchOptions, layOutSteam, localConfig, STEAM } from "./steam.ts";

const steam = (box, ...words) => box.vessel(["steam", ...words]);
const besideConfig = (box) => box.list(dirname(configPath()));
const USUAL = localConfig(appBlock(440));

/** Whether `whole` is `part` with one stretch of bytes put in. */
function hasOneInsertion(whole, part) {
  const same = part.findIndex((byte, index) => byte !== whole[index]);
  return whole.length > part.length && whole.subarray(whole.length - (part.length - same)).equals(part.subarray(same));
}

test.each([
  ["no launch options", USUAL],
  ["empty launch options", localConfig(appBlock(440, ""))],
  ["no block for the app", localConfig(appBlock(10))],
  ["no apps block", '"UserLocalConfigStore"\n{\n\t"Software"\n\t{\n\t\t"Valve"\n\t\t{\n\t\t}\n\t}\n}\n'],
  ["nothing but its root", '"UserLocalConfigStore"{}'],
  ["other capitals", USUAL.replace('"apps"', '"Apps"').replace("Valve", "valve")],
  ["CRLF and a byte order mark", `\ufeff${USUAL.replaceAll("\n", "\r\n")}`],
  ["spaces for tabs", USUAL.replaceAll("\t", "    ")],
  ["comments", USUAL.replaceAll("{\n", '{ // "440\n')],
  ["escapes and a huge number", USUAL.replace('"secret-ticket"', '"a\\"b\\\\" "z" 18446744073709551615')],
  ["bytes that are not UTF-8", Buffer.from(USUAL.replace("secret", "\xff\xc3"), "latin1")],
])("a file with %s gains the options and nothing else, and gets its bytes back", async (_, config) => {
  await using box = sandbox();
  layOutSteam(box, config);
  const original = configBytes(box);

  expect((await steam(box, "enable", "440")).status).toBe(0);
  expect(launchOptions(box, 440)).toBe(`${box.executable} run -- %command%`);
  expect(hasOneInsertion(configBytes(box), original)).toBe(true);
  expect(box.read(configPath())).toMatch(/"Steam"[\s\S]*"apps"[\s\S]*"440"\s*\{[^{]*"LaunchOptions"/i);

  expect((await steam(box, "disable", "440")).status).toBe(0);
  expect(configBytes(box)).toEqual(original);
});

test.each([
  ["X=1 mangohud %command% -novid", "X=1 mangohud VESSEL run -- %command% -novid"],
  ['-novid +name "a b"', 'VESSEL run -- %command% -novid +name "a b"'],
  ["%command% -novid", "VESSEL run -- %command% -novid"],
  ['sh -c "%command% | cat"', 'sh -c "VESSEL run -- %command% | cat"'],
  ["%command%", "VESSEL run -- %command%"],
  ["A='#' %command% > log # note", "A='#' VESSEL run -- %command% > log # note"],
])("the options %s keep their meaning", async (before, after) => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, before)));
  const original = configBytes(box);

  await steam(box, "enable", "440");
  expect(launchOptions(box, 440)).toBe(after.replace("VESSEL", box.executable));
  await steam(box, "disable", "--all");
  expect(configBytes(box)).toEqual(original);
});

test.each(["utf-16le", "utf-16be"])("a file in %s is edited in that encoding", async (encoding) => {
  await using box = sandbox();
  const little = Buffer.from(`\ufeff${USUAL}`, "utf16le");
  const original = encoding === "utf-16be" ? little.swap16() : little;
  layOutSteam(box, original);

  await steam(box, "enable", "440");
  expect(new TextDecoder(encoding).decode(configBytes(box))).toContain("vessel run -- %command%");
  await steam(box, "disable", "440");
  expect(configBytes(box)).toEqual(original);
});

test("options that comment the game out are left alone, with the reason", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, "/opt/port # %command%")));

  const run = await steam(box, "enable", "440");

  expect(run.status).toBe(1);
  expect(run.stderr).toContain("they start another program");
  expect(launchOptions(box, 440)).toBe("/opt/port # %command%");
});

test("enabling tells of each game's home, and a second time changes nothing", async () => {
  await using box = sandbox();
  layOutSteam(box);

  const first = await steam(box, "enable", "--all");
  const state = () => [besideConfig(box), statSync(box.path(configPath())).ino, configBytes(box)];
  const enabled = state();
  const second = await steam(box, "enable", "--all");

  expect(first.stdout).toMatch(/Team Fortress 2 \(440\): private home, because/);
  expect(second.stdout).toContain("Portal 2 (620): already enabled");
  expect(state()).toEqual(enabled);
  expect((await steam(box, "games")).stdout).toContain("620     yes");
});

test("the backup is private, the file keeps its mode and its link, and no content is shown", async () => {
  await using box = sandbox();
  layOutSteam(box);
  renameSync(box.path(configPath()), box.path("synced.vdf"));
  box.symlink(box.path("synced.vdf"), configPath());
  chmodSync(box.path("synced.vdf"), 0o664);

  const run = await box.vessel(["steam", "enable", "440"], { env: { SRT_LOG: "debug" } });

  const backup = `${configPath()}.vessel-backup`;
  expect(box.read(backup)).toBe(USUAL);
  expect(statSync(box.path(backup)).mode & 0o777).toBe(0o600);
  expect(statSync(box.path("synced.vdf")).mode & 0o777).toBe(0o664);
  expect(lstatSync(box.path(configPath())).isSymbolicLink()).toBe(true);
  expect(box.read("synced.vdf")).toContain("run -- %command%");
  expect(run.stdout + run.stderr).not.toContain("secret");
});

test("--dry-run shows the change and writes nothing", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, "-novid")));

  const run = await steam(box, "enable", "--dry-run", "440");

  expect(run.stdout).toContain(`- -novid\n    + ${box.executable} run -- %command% -novid`);
  expect(launchOptions(box, 440)).toBe("-novid");
  expect(besideConfig(box)).toEqual(["localconfig.vdf"]);
});

test("what the player or Steam has added since stays when Vessel is taken out", async () => {
  await using box = sandbox();
  layOutSteam(box);
  await steam(box, "enable", "--all");
  const edited = box
    .read(configPath())
    .replace("run -- %command%", "run --offline --share '/a b' gamemoderun %command% -x");
  box.write(configPath(), edited.replace(/"620"\s*\{/, '$& "Playtime" "5"'));

  expect((await steam(box, "enable", "440")).stdout).toContain("already enabled");
  await steam(box, "disable", "--all");

  expect(launchOptions(box, 440)).toBe("gamemoderun %command% -x");
  expect(box.read(configPath())).toMatch(/"620"\s*\{ "Playtime" "5"\s*\}/);
});

test("options that name a Vessel which is gone are pointed at this one", async () => {
  await using box = sandbox();
  layOutSteam(box, localConfig(appBlock(440, "'/no such/vessel' run --offline -- %command%")));

  await steam(box, "enable", "440");
  expect(launchOptions(box, 440)).toBe(`${box.executable} run --offline -- %command%`);
  await steam(box, "disable", "440");
  expect(launchOptions(box, 440)).toBe("");
});

test("a game is chosen by its title or a part of it, and a doubtful one is refused", async () => {
  await using box = sandbox();
  layOutSteam(box);
  addGame(box, 400, "Portal™");

  expect((await steam(box, "enable", "portal", "fortress")).status).toBe(0);
  expect([400, 440, 620].map((id) => launchOptions(box, id) !== undefined)).toEqual([true, true, false]);
  expect((await steam(box, "enable", "port")).stderr).toContain('"Portal™" (400), "Portal 2" (620)');
  expect((await steam(box, "enable", "Portla 2")).stderr).toContain('Did you mean "Portal 2"?');
  expect((await steam(box, "enable", "2")).stderr).toContain("no installed game has that app id");
  expect((await steam(box, "enable")).status).toBe(2);
});

test("every account is changed, or the one that --account names", async () => {
  await using box = sandbox();
  layOutSteam(box);
  box.write(configPath("1002"), USUAL);
  box.write(`${STEAM}/config/loginusers.vdf`, '"users" { "76561197960266730" { "PersonaName" "second" } }');
  const enabled = (id) => ["1001", "1002"].filter((account) => launchOptions(box, id, configPath(account)));

  await steam(box, "enable", "440");
  await steam(box, "enable", "620", "--account=second");

  expect([enabled(440), enabled(620)]).toEqual([["1001", "1002"], ["1002"]]);
  expect((await steam(box, "games")).stdout).toContain("620     some");
});

test.each([
  ["is cut short", USUAL.slice(0, 70), "it is truncated"],
  ["is empty", "", "it is empty"],
  ["ends in zeros", `${USUAL}\0\0`, "it contains a NUL byte"],
])("if one account's file %s, none is written", async (_, config, cause) => {
  await using box = sandbox();
  layOutSteam(box);
  box.write(configPath("1002"), config);

  const run = await steam(box, "enable", "--all");

  expect(run.status).toBe(1);
  expect(run.stderr).toContain(cause);
  expect(run.stderr).not.toContain("secret");
  expect([box.read(configPath()), besideConfig(box)]).toEqual([USUAL, ["localconfig.vdf"]]);
  expect(configBytes(box, configPath("1002"))).toEqual(Buffer.from(config));
});

test("nothing is written while Steam runs, but a pid that another process has taken over is no obstacle", async () => {
  await using box = sandbox();
  layOutSteam(box);
  const client = box.start(["sh", "-c", 'echo $$ >"$HOME/.steam/steam.pid"; echo up; exec sleep 600']);
  await client.printed("up");

  const refused = await steam(box, "enable", "440");
  expect(refused.status).toBe(1);
  expect(refused.stderr).toContain(`Steam is running (pid ${client.pid})`);
  expect(refused.stdout).toBe("");
  expect(box.read(configPath())).toBe(USUAL);

  utimesSync(box.path("home/.steam/steam.pid"), 1, 1);
  expect((await steam(box, "enable", "440")).status).toBe(0);
});

test("a running Steam is noticed without its pid file", async () => {
  await using box = sandbox();
  layOutSteam(box);
  const client = box.write(`${STEAM}/ubuntu12_32/steam`, "#!/bin/sh\necho up; read line\n", 0o755);
  await box.start([client], { input: "open" }).printed("up");

  expect((await steam(box, "enable", "440")).stderr).toContain("Steam is running");
});

test("a Steam in Snap's sandbox is not pointed at a program that it cannot start", async () => {
  await using box = sandbox();
  const root = "home/snap/steam/common/.local/share/Steam";
  layOutSteam(box, USUAL, root);

  expect((await steam(box, "enable", "--all")).stderr).toContain("its Snap sandbox does not let it start Vessel");
  expect(box.read(configPath("1001", root))).toBe(USUAL);
});

needs.testNeeding(needs.root)("under sudo the player's file is not replaced by one of root's", async () => {
  await using box = sandbox();
  layOutSteam(box);

  const run = await box.vessel(["steam", "enable", "440"], { root: true });

  expect(run.stderr).toContain("without sudo");
  expect(besideConfig(box)).toEqual(["localconfig.vdf"]);
});

test("edits that run at once do not lose each other", async () => {
  await using box = sandbox();
  layOutSteam(box);
  const ids = ["1", "2", "3", "4", "5", "6", "7", "8"];
  for (const id of ids) addGame(box, id, `Game ${id}`);

  await Promise.all(ids.map((id) => steam(box, "enable", id)));
  expect(ids.filter((id) => launchOptions(box, id))).toEqual(ids);
  await Promise.all(ids.map((id) => steam(box, "disable", id)));
  expect(box.read(configPath())).toBe(USUAL);
  expect(besideConfig(box)).toHaveLength(1 + 5);
});
