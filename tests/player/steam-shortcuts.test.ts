// Limits of the property: up to five shortcuts from our own writer, with short options of any bytes but NUL, and no
// edit by Steam or the player in between. No Steam client has read the result.
import { expect, test } from "bun:test";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { runFlagsIn } from "../../lib/steam/launch-options.ts";
import { ShortcutOptions } from "../../lib/steam/shortcut-options.ts";
import { enabling } from "../../lib/steam/switch.ts";
import { decode } from "../../lib/sys/bytes.ts";
import { sandbox } from "../support/sandbox.ts";
import { binaryVdf } from "./app-info-file.ts";
import { ACCOUNT, configBytes, configPath, launchOptions, layOutSteam, localConfig, STEAM } from "./steam.ts";

const ID = 3000000000;
const directoryOf = (account = ACCOUNT) => `${STEAM}/userdata/${account}/config`;
const pathOf = (account) => `${directoryOf(account)}/shortcuts.vdf`;
const fileOf = (...shortcuts) => binaryVdf({ shortcuts });
const shortcut = (more) => ({ appid: ID, AppName: "Doom", Exe: '"/opt/doom"', StartDir: '"/opt/"', ...more });
const steam = (box, ...words) => box.vessel(["steam", ...words]);
const listed = async (box) => JSON.parse((await steam(box, "games", "--json")).stdout).at(-1);

function layOut(box, bytes) {
  layOutSteam(box);
  box.write(pathOf(), bytes);
}

test("setting options changes those bytes alone, and undoing them in any order gives the file back", () => {
  const bytes = fc.uint8Array({ min: 1 }).map((each) => Buffer.from(each));
  const item = fc.record({
    key: fc.constantFrom("LaunchOptions", "launchoptions"),
    id: fc.constantFrom(ID, ID + 1, ID + 2),
    name: bytes,
    before: fc.option(bytes, { nil: undefined }),
    after: bytes,
    turn: fc.nat(),
  });
  const spell = ({ id, name, key }, value) => ({ appid: id, AppName: name, tags: ["a"], [key]: value });
  fc.assert(
    fc.property(fc.array(item, { maxLength: 5 }), (items) => {
      const original = fileOf(...items.map((each) => spell(each, each.before)));
      const undo = { apps: new Map(), blocks: new Set() };
      const file = new ShortcutOptions("test", original);
      const keyed = items.map((each, index) => [file.keys[index], each]);
      let edited = file.rewrite(new Map(keyed.map(([key, { after }]) => [key, decode(after)])), undo, true).bytes;
      const expected = items.map((each) => spell(each.before ? each : { ...each, key: "LaunchOptions" }, each.after));
      expect(edited).toEqual(fileOf(...expected));
      for (const [key] of keyed.toSorted(([, a], [, b]) => a.turn - b.turn)) {
        const change = new Map([[key, undo.apps.get(key).original]]);
        edited = new ShortcutOptions("test", edited).rewrite(change, undo, false).bytes;
      }
      expect(edited).toEqual(original);
    }),
    { seed: 7, numRuns: 300 },
  );
});

test.each([
  ["options", { LaunchOptions: "-fast" }, "LaunchOptions", " -fast"],
  ["a key in lower case", { launchoptions: "" }, "launchoptions", ""],
  ["no such key", {}, "LaunchOptions", ""],
  ["an id without the top bit", { appid: 12345 }, "LaunchOptions", ""],
])("a shortcut with %s is enabled in the account that has it, and gets its bytes back", async (_, more, key, rest) => {
  await using box = sandbox();
  const original = fileOf(shortcut(more));
  layOut(box, original);
  box.write(configPath("1002"), localConfig());
  const config = box.read(configPath());

  expect((await steam(box, "enable", "doom")).stdout).toContain("shortcuts.vdf.vessel-backup");

  const options = expect.stringMatching(`^${box.executable} run (--\\S+ )?-- %command%${rest}$`);
  const written = new RegExp(`${key}\0([^\0]*)`).exec(box.read(pathOf()))[1];
  expect(written).toEqual(options);
  expect(configBytes(box, pathOf())).toEqual(fileOf(shortcut({ ...more, [key]: written })));
  expect(configBytes(box, `${pathOf()}.vessel-backup`)).toEqual(original);
  expect(await listed(box)).toMatchObject({ kind: "shortcut", directory: "/opt/", accounts: [ACCOUNT], enabled: true });
  expect([box.read(configPath()), box.read(configPath("1002"))]).toEqual([config, localConfig()]);
  expect(box.list(directoryOf("1002"))).toEqual(["localconfig.vdf"]);
  expect((await steam(box, "disable", "--all")).status).toBe(0);
  expect(configBytes(box, pathOf())).toEqual(original);
});

test("a shortcut without a stored id has the one that Steam computed", async () => {
  await using box = sandbox();
  layOut(box, fileOf(shortcut({ appid: undefined })));

  expect((await listed(box)).appId).toBe(String((crc32('"/opt/doom"Doom') | 0x80000000) >>> 0));
});

test("shortcuts are not changed while Steam runs", async () => {
  await using box = sandbox();
  layOut(box, fileOf(shortcut()));
  await box.start(["sh", "-c", 'echo $$ >"$HOME/.steam/steam.pid"; echo up; exec sleep 600']).printed("up");

  expect((await steam(box, "enable", "doom")).stderr).toContain("Steam is running");
  expect(configBytes(box, pathOf())).toEqual(fileOf(shortcut()));
});

test("damaged shortcuts stop work on shortcuts, and not on other games", async () => {
  await using box = sandbox();
  layOut(box, fileOf(shortcut()));
  box.write(configPath("1002"), localConfig());
  box.write(pathOf("1002"), fileOf(shortcut()).subarray(0, 30));

  const refused = await steam(box, "enable", "doom");
  expect(refused.status).toBe(1);
  expect(refused.stderr).toContain('shortcuts.vdf": it is truncated');
  expect(configBytes(box, pathOf())).toEqual(fileOf(shortcut()));

  expect((await steam(box, "enable", "--all")).status).toBe(0);
  expect(launchOptions(box, 620, configPath("1002"))).toContain("vessel run");
  expect((await steam(box, "disable", "--all")).status).toBe(0);
  expect(box.read(configPath("1002"))).toBe(localConfig());
});

test("uninstalling restores shortcuts, and leaves none of Vessel's files beside them", async () => {
  await using box = sandbox();
  layOut(box, fileOf(shortcut()));
  expect((await steam(box, "enable", "doom")).status).toBe(0);

  expect((await box.vessel(["uninstall"])).status).toBe(0);

  expect(configBytes(box, pathOf())).toEqual(fileOf(shortcut()));
  expect(box.list(directoryOf())).toEqual(["localconfig.vdf", "shortcuts.vdf"]);
});

test.each([
  ["run --name doom -- '/opt/my doom' -fast", '"/opt/my doom"', "-fast"],
  ["run ~/doom", "~/doom", ""],
  ["A=1 %command% run --offline -- /opt/doom -fast", '"/opt/doom"', "A=1 %command% -fast"],
])("a shortcut to Vessel itself with %s counts as enabled, and uninstalling mends it", async (options, Exe, rest) => {
  await using box = sandbox();
  layOut(box, fileOf(shortcut({ Exe: `"${box.executable}"`, LaunchOptions: options })));
  expect((await steam(box, "enable", "doom")).stdout).toContain("already enabled");

  expect((await box.vessel(["uninstall"])).status).toBe(0);

  expect(configBytes(box, pathOf())).toEqual(fileOf(shortcut({ Exe, LaunchOptions: rest })));
});

test.each(["run --", "wrap -- /opt/doom"])("a shortcut to Vessel with %s is left, with a warning", async (options) => {
  await using box = sandbox();
  const original = fileOf(shortcut({ Exe: `"${box.executable}"`, LaunchOptions: options }));
  layOut(box, original);

  expect((await steam(box, "disable", "--all")).stderr).toMatch(/Doom .*target is Vessel itself/);
  expect(configBytes(box, pathOf())).toEqual(original);
});

test("flags are added for a new game alone, and a forced one replaces its opposite but no value", () => {
  const flagsFor = (appId) => (appId === "7" ? ["--share-home"] : []);
  const decide = (options, more) => enabling(["vessel"], { flagsFor, ...more }).decide(options, "7").after;
  const forced = { forcedFlag: "--no-share-home" };

  expect(decide("")).toBe("vessel run --share-home -- %command%");
  expect(decide("vessel run -- %command%")).toBe("vessel run -- %command%");
  expect(decide("", forced)).toBe("vessel run --no-share-home -- %command%");
  const changed = decide("vessel run --env 'A= --share-home' --share-home -- %command% --share-home", forced);
  expect(changed).toBe("vessel run --no-share-home --env 'A= --share-home' -- %command% --share-home");
  expect(decide(changed, forced)).toBe(changed);
  expect(runFlagsIn(changed)).toEqual(["--no-share-home", "--env", "A= --share-home"]);
});
