// The cases of a launch's merge that are hard to reach through "run".
import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { exportHome } from "../../lib/player/homes/export.ts";
import { exportedFolders } from "../../lib/player/homes/export-record.ts";
import { refreshExportedFiles } from "../../lib/player/homes/refresh.ts";
import { uncover } from "../../lib/player/homes/uncover.ts";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { BACKUPS, filesIn, namedBackup, PRIVATE, writeSaves } from "./saves.ts";

const environmentOf = (box, more = {}) => new Map(Object.entries({ HOME: box.home, ...more }));

function uncoverAt(box, stored, real, variables) {
  const environment = environmentOf(box, variables);
  return uncover({ key: "game", stored: box.path(stored), real: box.path(real), environment, isDryRun: false });
}

test("a shared collection is merged by game folder, without other programs' files", async () => {
  await using box = sandbox();
  writeSaves(box, `${PRIVATE}/.config`, { "a/1": ["new a", 9], "b/1": ["old b", 1], "autostart/x": ["run", 1] });
  writeSaves(box, "home/.config", { "a/1": ["old a", 5], "b/1": ["new b", 5] });

  uncoverAt(box, `${PRIVATE}/.config`, "home/.config");

  expect(filesIn(box, "home/.config")).toEqual({ "a/1": "new a", "b/1": "new b" });
  expect(Object.values(filesIn(box, BACKUPS)).sort()).toEqual(["new a", "old a", "old b", "run"]);
  expect(filesIn(box, PRIVATE)).toEqual({});
});

test("nothing moves through a link in the private home, or from under the player's link to it", async () => {
  await using box = sandbox();
  box.write("secret/g/key", "secret");
  box.symlink(box.path("secret"), `${PRIVATE}/.config`);
  box.write(`${PRIVATE}/.g/slot`, "save");
  box.symlink(box.path(PRIVATE, ".g"), "home/.g");

  expect(uncoverAt(box, `${PRIVATE}/.config/g`, "home/.config/g")).toEqual([]);
  expect(uncoverAt(box, `${PRIVATE}/.g`, "home/.g")).toEqual([]);
  expect([box.read("secret/g/key"), box.read("home/.g/slot")]).toEqual(["secret", "save"]);
});

needs.testNeeding(needs.file("/dev/shm"))("the private copy moves to a backup on another file system", async () => {
  await using box = sandbox();
  await using other = sandbox("/dev/shm");
  writeSaves(box, PRIVATE, { ".g/inner/slot": ["old", 1] });
  writeSaves(box, "home", { ".g/inner/slot": ["new", 2] });

  const [sentence] = uncoverAt(box, `${PRIVATE}/.g`, "home/.g", { XDG_DATA_HOME: other.home });

  expect([filesIn(other, namedBackup(sentence)), box.list(PRIVATE)]).toEqual([{ "inner/slot": "old" }, []]);
});

needs.testNeeding(needs.root)("a write layer gives up its saves, but not its whiteouts", async () => {
  await using box = sandbox();
  const upper = "home/.local/share/vessel/layers/game/upper";
  box.write(`${upper}/saves/1`, "modded");
  box.write("game/saves/2", "plain");
  expect(needs.succeeds(["mknod", box.path(upper, "saves/2"), "c", "0", "0"])).toBe(true);

  uncoverAt(box, upper, "game");

  expect([filesIn(box, "game/saves"), box.list(upper)]).toEqual([{ 1: "modded", 2: "plain" }, []]);
});

test("what the player did without Vessel after an export is what the next launch has", async () => {
  await using box = sandbox();
  const environment = environmentOf(box);
  writeSaves(box, PRIVATE, { ".g/1": ["one", 8], ".g/2": ["two", 9], ".gamerc": ["first", 1] });
  exportHome("game", environment, { isDryRun: false });
  expect([exportedFolders("game", environment), refreshExportedFiles("game", environment)]).toEqual([[".g"], []]);
  rmSync(box.path("home/.g/2"));
  writeSaves(box, "home", { ".g/1": ["restored", 2], ".gamerc": ["second", 2] });

  uncoverAt(box, `${PRIVATE}/.g`, "home/.g");
  const [sentence] = refreshExportedFiles("game", environment);

  expect(filesIn(box, "home/.g")).toEqual({ 1: "restored" });
  expect([box.read(`${PRIVATE}/.gamerc`), box.read(namedBackup(sentence))]).toEqual(["second", "first"]);
  writeSaves(box, PRIVATE, { ".gamerc": ["third", 3] });
  expect(refreshExportedFiles("game", environment)).toEqual([]);
});
