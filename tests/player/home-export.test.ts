import { expect, test } from "bun:test";
import { chmodSync, rmSync, statSync } from "node:fs";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { BACKUPS, filesIn, namedBackup, PRIVATE, writeSaves } from "./saves.ts";
import { snapshot } from "./tree.ts";

const withNamespaces = needs.testNeeding(needs.userNamespaces);
const exportGame = (box, words = [], options = {}) => box.vessel(["home", "export", "game", ...words], options);

test("saves come out with their times and modes, after a dry run that changes nothing", async () => {
  await using box = sandbox();
  writeSaves(box, PRIVATE, { ".config/unity3d/A/B/slot": ["one", 1000], ".gamerc": ["two", 2000] });
  chmodSync(box.path(PRIVATE, ".gamerc"), 0o640);
  const [everything, home] = [snapshot(box.home), snapshot(box.path(PRIVATE))];

  expect((await exportGame(box, ["--dry-run"])).stdout).toContain("Would copy 1 file");
  expect(snapshot(box.home)).toEqual(everything);
  expect((await exportGame(box)).stdout).toContain(box.path("home/.config/unity3d/A/B"));

  expect(filesIn(box, "home/.config")).toEqual({ "unity3d/A/B/slot": "one" });
  expect(statSync(box.path("home/.gamerc"))).toMatchObject({ mtimeMs: 2_000_000, mode: 0o100640 });
  expect(snapshot(box.path(PRIVATE))).toEqual(home);
});

test("the newest file decides for its whole folder, and the loser is kept whole", async () => {
  await using box = sandbox();
  const older = {
    "slot.db": ["older slot", 30],
    index: ["older index", 10],
    "slot.db-wal": ["log", 9],
    own: ["own", 9],
  };
  const newer = { "slot.db": ["newer slot", 20], index: ["newer index", 40] };
  writeSaves(box, "home/.a", older);
  writeSaves(box, `${PRIVATE}/.a`, newer);
  writeSaves(box, "home/.b", newer);
  writeSaves(box, `${PRIVATE}/.b`, older);

  const [first, second] = (await exportGame(box)).stdout.split("\n").filter((line) => line.includes("kept in"));

  const winner = { "slot.db": "newer slot", index: "newer index" };
  expect(filesIn(box, "home/.a")).toEqual({ ...winner, own: "own" });
  expect(filesIn(box, "home/.b")).toEqual(winner);
  for (const line of [first, second]) expect(filesIn(box, namedBackup(line))).toEqual(filesIn(box, `${PRIVATE}/.b`));
});

test("caches, mount points and other programs' files stay in, and only the last are named", async () => {
  await using box = sandbox();
  const named = [".bashrc", ".config/MangoHud", ".config/autostart", ".local/share/Steam", ".ssh", "moved"];
  const files = [".bashrc", ...named.slice(1, -1).map((path) => `${path}/x`), "moved/systemd/x"];
  for (const path of [...files, ".cache/tmp/x", "steam-440.log", ".g/steam_autocloud.vdf", ".g/slot"])
    box.write(`${PRIVATE}/${path}`, "text");
  box.write(`${PRIVATE}/.stub`, "");
  box.write(`${PRIVATE}/.g/stub`, "", 0o444);
  box.write(`${PRIVATE}/.g/full`, "");
  writeSaves(box, "home/.g", { full: ["content", 1] });
  box.symlink(".config", `${PRIVATE}/config`);

  const { stdout } = await exportGame(box, [], { env: { XDG_CONFIG_HOME: box.path("home/moved") } });

  expect([...stdout.matchAll(/vessel\.game\/(.*)" is not copied/g)].map(([, path]) => path)).toEqual(named);
  expect([box.list("home"), box.list("home/.local/share")]).toEqual([[".g", ".local", ".var"], ["vessel"]]);
  expect(filesIn(box, "home/.g")).toEqual({ slot: "text", full: "content" });
});

test("a second export is quiet and brings no deleted save back, unless it is asked to", async () => {
  await using box = sandbox();
  writeSaves(box, PRIVATE, { ".g/1": ["one", 1], ".g/2": ["two", 2], ".profile": ["x", 1] });
  await exportGame(box);
  rmSync(box.path("home/.g/1"));

  expect((await exportGame(box)).stdout).toBe("game: There is nothing new to export.\n");
  writeSaves(box, PRIVATE, { ".g/3": ["three", 3] });
  await exportGame(box);
  expect(box.list("home/.g")).toEqual(["2", "3"]);
  await exportGame(box, ["--again"]);
  expect(box.list("home/.g")).toEqual(["1", "2", "3"]);
});

test("the player's link to a folder is followed, and no link inside either folder is", async () => {
  await using box = sandbox();
  box.write("secret/key", "secret");
  writeSaves(box, PRIVATE, { ".g/slot": ["one", 1], ".h/inner/slot": ["two", 2] });
  for (const path of [".g/out", ".linked", ".config"]) box.symlink(box.path("secret"), `${PRIVATE}/${path}`);
  box.symlink("slot", `${PRIVATE}/.g/last`);
  box.symlink(box.mkdir("disk"), "home/.g");
  box.symlink(box.path("secret"), "home/.h/inner");

  const { stdout } = await exportGame(box);

  expect([box.list("disk"), box.list("secret")]).toEqual([["last", "slot"], ["key"]]);
  expect(box.list("home")).toEqual([".g", ".h", ".local", ".var"]);
  expect(filesIn(box, namedBackup(stdout))).toEqual({ "inner/slot": "two" });
});

test("a file of the game's never takes the place of a whole real folder", async () => {
  await using box = sandbox();
  writeSaves(box, "home", { "Documents/letter": ["dear", 1] });
  writeSaves(box, PRIVATE, { Documents: ["file", 2] });

  expect(box.read(namedBackup((await exportGame(box)).stdout))).toBe("file");
  expect(box.read("home/Documents/letter")).toBe("dear");
});

test("saves go to a moved XDG directory, whatever bytes their names have", async () => {
  await using box = sandbox();
  const script = `name=$'caf\\xe9'; saves="$(vessel home path game)/.local/share/$name"; mkdir -p "$saves"
    echo saved >"$saves/$name"; vessel home export --all >&2; cat "$XDG_DATA_HOME/$name/$name"; vessel home export game`;

  const run = await box.sh(script, { env: { XDG_DATA_HOME: box.mkdir("data") } });

  expect(run.stdout).toBe("saved\ngame: There is nothing new to export.\n");
});

test("one game's failure does not stop the next, and a write layer is named", async () => {
  await using box = sandbox();
  box.write("home/.var/app/vessel.a/.a/slot", "a");
  box.symlink("/missing/drive", "home/.a");
  box.write(`${PRIVATE}/.g/slot`, "g");
  box.write("home/.local/share/vessel/layers/game/upper/slot", "modded");

  const run = await box.vessel(["home", "export", "--all"]);

  expect([run.status, run.stderr]).toEqual([1, expect.stringContaining("Mount the drive")]);
  expect([box.read("home/.g/slot"), run.stdout]).toEqual(["g", expect.stringContaining("layers/game/upper")]);
});

for (const full of [".g", ".local/share"]) {
  withNamespaces(`a full disk at ~/${full} leaves both sides as they were, until there is room`, async () => {
    await using box = sandbox();
    const [older, newer] = ["o", "n"].map((letter) => letter.repeat(40_000));
    writeSaves(box, `${PRIVATE}/.g`, { 1: [newer, 3e9], 2: [newer, 3e9] });
    writeSaves(box, "old", { 1: [older, 1], 2: [older, 1] });
    for (const path of [".g", full]) box.mkdir(`home/${path}`);
    const script = `mount -t tmpfs -o size=400k tmpfs ~/${full} && cp -p ../old/* ~/.g || exit
      head -c 1M /dev/zero >~/${full}/filler 2>/dev/null; truncate -s -60k ~/${full}/filler
      vessel home export game; echo "status $?"; rm ~/${full}/filler
      diff -r ../old ~/.g; find ~/.local/share -type f
      vessel home export game >/dev/null; diff -r ../${PRIVATE}/.g ~/.g; diff -r ../old ../${BACKUPS}/*/real/.g`;

    const run = await box.run(["unshare", "--map-root-user", "--mount", "bash", "-c", script]);

    expect(run).toMatchObject({ status: 0, stdout: "status 1\n", stderr: expect.stringContaining("no space is left") });
  });
}

withNamespaces("nothing is exported while the game runs", async () => {
  await using box = sandbox();
  const game = box.start([
    box.executable,
    "run",
    "--name=game",
    "--",
    "sh",
    "-c",
    "echo 1 >~/.slot; echo up; sleep 99",
  ]);
  await game.printed("up");

  expect((await exportGame(box)).stderr).toContain("the game is running");
  expect(box.exists("home/.slot")).toBe(false);
});
