import { expect, test } from "bun:test";
import { statSync, utimesSync } from "node:fs";
import { sandbox } from "../support/sandbox.ts";
import { layOutSteam } from "./steam.ts";
import { snapshot } from "./tree.ts";

const HOME_440 = "home/.var/app/com.steampowered.App440";
const home = (box, words, options) => box.vessel(["home", ...words], options);

test("the list has each game's home with its title and size, and no Flatpak app", async () => {
  await using box = sandbox();
  layOutSteam(box);
  box.write(`${HOME_440}/a/save`, "x".repeat(2048));
  box.symlink(box.executable, `${HOME_440}/link`);
  box.write("home/.var/app/vessel.doom/save", "abc");
  box.write("home/.var/app/org.gimp.GIMP/data", "");

  const listed = JSON.parse((await home(box, ["list", "--json"])).stdout);

  expect(listed).toEqual([
    {
      key: "440",
      title: "Team Fortress 2",
      home: { path: box.path(HOME_440), bytes: 2048 + box.executable.length },
      modWrites: null,
    },
    { key: "doom", title: null, home: { path: box.path("home/.var/app/vessel.doom"), bytes: 3 }, modWrites: null },
  ]);
  expect((await home(box, ["list"])).stdout).toMatch(/^440 +Team Fortress 2 +2\.0 KiB/m);
});

test("the path is found by app id, by title and through a profile's name", async () => {
  await using box = sandbox();
  layOutSteam(box);
  box.write("home/.config/vessel/config.toml", '[app.620]\nname = "puzzles"\n');

  for (const game of ["440", "team fortress"])
    expect((await home(box, ["path", game])).stdout).toBe(`${box.path(HOME_440)}\n`);
  expect((await home(box, ["path", "620"])).stdout).toEndWith("/.var/app/vessel.puzzles\n");
  expect((await home(box, ["path", "../../x"])).status).toBe(2);
});

test("adopting copies saves with their times, keeps the originals and overwrites nothing", async () => {
  await using box = sandbox();
  utimesSync(box.write("home/.local/share/tf/slots/1", "old one"), 1000, 1000);
  box.write("home/.local/share/tf/slots/2", "old two");
  box.symlink("slots/1", "home/.local/share/tf/last");
  box.write(`${HOME_440}/.local/share/tf/slots/2`, "new two");

  const run = await home(box, ["adopt", "440", "~/.local/share/tf"]);

  expect(run.stdout).toMatch(/Copied 2 files[\s\S]*left unchanged[\s\S]*slots\/2/);
  expect(["last", "slots/2"].map((name) => box.read(`${HOME_440}/.local/share/tf/${name}`))).toEqual([
    "old one",
    "new two",
  ]);
  expect(statSync(box.path(`${HOME_440}/.local/share/tf/slots/1`)).mtimeMs).toBe(1_000_000);
  expect(box.list("home/.local/share/tf/slots")).toEqual(["1", "2"]);
});

test("saves in a moved XDG directory go where the game will look, whatever bytes their names have", async () => {
  await using box = sandbox();
  const script = `name=$'caf\\xe9'; echo saved >"$XDG_DATA_HOME/$name"; vessel home adopt 440 "$XDG_DATA_HOME/$name" >&2
    cat "$(vessel home path 440)/.local/share/$name"`;

  expect((await box.sh(script, { env: { XDG_DATA_HOME: box.mkdir("data") } })).stdout).toBe("saved\n");
});

test("a link in the private home does not lead an adoption out of it", async () => {
  await using box = sandbox();
  box.write("home/.config/tf/inner/file", "save");
  box.symlink(box.mkdir("outside"), `${HOME_440}/.config/tf`);

  expect((await home(box, ["adopt", "440", "~/.config/tf"])).stdout).toContain("Copied 0 files");
  expect((await home(box, ["adopt", "440", "~/.config/tf/inner"])).stderr).toContain('.config/tf" is not a directory');
  expect(box.list("outside")).toEqual([]);
});

test.each([
  ["~", "it contains the private homes"],
  ["~/.var", "it contains the private homes"],
  ["~/missing", "it does not exist"],
  ["/usr", "it is not in your home"],
])("adopting %s is refused", async (path, cause) => {
  await using box = sandbox();
  box.mkdir("home/.var");

  const run = await home(box, ["adopt", "440", path]);

  expect([run.status, run.stderr]).toEqual([1, expect.stringContaining(cause)]);
  expect(box.list("home/.var")).toEqual([]);
});

test("without a path, adopt names the folders that look like the game's", async () => {
  await using box = sandbox();
  layOutSteam(box);
  const saves = box.mkdir("home/.config/unity3d/Valve/Portal2");

  const run = await home(box, ["adopt", "620"]);

  expect(run).toMatchObject({ status: 0, stderr: "" });
  expect(run.stdout).toContain(`vessel home adopt 620 ${saves}\n`);
  expect(await home(box, ["adopt", "440"])).toMatchObject({ status: 0, stdout: expect.stringContaining("No folder") });
});

test("with --replace the old save beats whatever has its name, which goes to a backup", async () => {
  await using box = sandbox();
  for (const name of ["slot", "was-folder", "was-link/slot", "same"]) box.write(`home/.tf/${name}`, "old");
  box.write("home/.tf/emptied", "");
  box.write("home/.tf/steam_autocloud.vdf", "account");
  for (const name of ["slot", "was-folder/inner", "emptied"]) box.write(`${HOME_440}/.tf/${name}`, "new");
  box.write(`${HOME_440}/.tf/same`, "old");
  box.symlink(box.mkdir("outside"), `${HOME_440}/.tf/was-link`);
  const before = snapshot(box.home);

  expect((await home(box, ["adopt", "440", "~/.tf"])).stdout).toMatch(
    /1 file is already there and identical.*differ.*slot.*--replace/s,
  );
  expect((await home(box, ["adopt", "-n", "--replace", "440", "~/.tf"])).stdout).toContain("Would copy 3 files");
  expect(snapshot(box.home)).toEqual(before);
  const { stdout } = await home(box, ["adopt", "--replace", "440", "~/.tf"]);

  const now = ["slot", "was-folder", "was-link/slot", "emptied"].map((name) => box.read(`${HOME_440}/.tf/${name}`));
  expect(now).toEqual(["old", "old", "old", "new"]);
  const backup = /^ {2}(.*backups.*)\/slot$/m.exec(stdout)[1];
  expect([box.read(`${backup}/slot`), box.read(`${backup}/was-folder/inner`)]).toEqual(["new", "new"]);
  expect([box.list("outside"), box.exists(`${HOME_440}/.tf/steam_autocloud.vdf`)]).toEqual([[], false]);
});

test("mount points that launches have left do not keep a save out", async () => {
  await using box = sandbox();
  for (const name of ["a", "b", "c", "d/slot"]) box.write(`home/.tf/${name}`, "old");
  box.write(`${HOME_440}/.tf/a`, "", 0o444);
  for (const name of ["b", "d"]) box.write(`${HOME_440}/.tf/${name}`, "");
  box.mkdir(`${HOME_440}/.tf/c`);

  expect((await home(box, ["adopt", "440", "~/.tf"])).stdout).toMatch(/^Copied 4 files.*\n$/);
  expect(snapshot(box.path(`${HOME_440}/.tf`))).toEqual(snapshot(box.path("home/.tf")));
});

test("a dry run neither makes a home nor removes one", async () => {
  await using box = sandbox();
  box.write("home/.config/tf/slot", "old");
  box.write(`${HOME_440}/slot`, "new");
  const before = snapshot(box.home);

  expect((await home(box, ["adopt", "--dry-run", "620", "~/.config/tf"])).stdout).toContain("Would copy 1 file");
  expect((await home(box, ["remove", "--dry-run", "--yes", "440"])).stdout).toContain(box.path(HOME_440));
  expect(snapshot(box.home)).toEqual(before);
});

test("a home is removed only after a yes, and no link in it is followed", async () => {
  await using box = sandbox();
  box.symlink(box.path("outside"), `${HOME_440}/link`);
  box.write("outside/file", "kept");

  for (const input of [undefined, "\n", "no\n", "yesterday\n"]) {
    expect((await home(box, ["remove", "440"], { input })).status).toBe(1);
    expect(box.exists(HOME_440)).toBe(true);
  }
  expect((await home(box, ["remove", "440"], { input: "y\n" })).status).toBe(0);
  expect([box.exists(HOME_440), box.read("outside/file")]).toEqual([false, "kept"]);
  expect((await home(box, ["remove", "--yes", "440"])).stderr).toContain("the game has no private home");
});
