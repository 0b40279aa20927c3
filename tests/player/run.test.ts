import { expect } from "bun:test";
import { renameSync, statSync } from "node:fs";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { appBlock, launch, layOutSteam, localConfig, STEAM } from "./steam.ts";
import { snapshot } from "./tree.ts";

const test = needs.testNeeding(needs.userNamespaces);
const HOME_440 = "home/.var/app/com.steampowered.App440";
const LOG = "home/.local/state/vessel/logs/440.log";

function play(box, options, script, more = {}) {
  return box.vessel(["run", ...options, "--", "sh", "-c", script], {
    ...more,
    env: { SteamAppId: "440", ...more.env },
  });
}

test("two commands after the download, a game that Steam starts saves into a home of its own", async () => {
  await using box = sandbox();
  const home = `it's a "home" $x`;
  const root = `${home}/.local/share/Steam`;
  layOutSteam(box, localConfig(appBlock(440, "GREETING='a b' %command% -novid")), root);
  box.write(`${home}/diary`, "private");
  const directory = box.path(root, "steamapps/common/game 440");
  const game = box.write(`${directory}/start`, '#!/bin/sh\necho "$GREETING $1" >~/save; cat data; cat ~/diary', 0o755);
  box.write(`${directory}/data`, "level");
  box.env.HOME = box.path(home);

  await box.vessel(["install"]);
  await box.vessel(["steam", "enable", "--all"]);
  const run = await launch(box, 440, [game], {
    config: `${root}/userdata/1001/config/localconfig.vdf`,
    cwd: directory,
  });

  expect(run.stdout).toBe("level");
  expect(run.stderr).toMatch(/diary.?: No such file/);
  expect(box.read(`${home}/.var/app/com.steampowered.App440/save`)).toBe("a b -novid\n");
  expect(box.exists(`${home}/save`)).toBe(false);
});

test("outside Steam a game needs a name, and its options need no separator", async () => {
  await using box = sandbox();

  const unnamed = await box.vessel(["run", "true"], { env: { STEAM_COMPAT_APP_ID: "0" } });
  const named = await box.vessel(["run", "--name=doom", "sh", "-c", "echo 1 >~/save; exit 7"]);

  expect([unnamed.status, unnamed.stderr]).toEqual([2, expect.stringContaining("--name")]);
  expect([named.status, box.read("home/.var/app/vessel.doom/save")]).toEqual([7, "1\n"]);
});

test("--share-home gives the real home", async () => {
  await using box = sandbox();

  await box.vessel(["run", "--share-home", "sh", "-c", "echo 1 >~/save"]);

  expect([box.read("home/save"), box.exists("home/.var")]).toEqual(["1\n", false]);
});

test("a read-only share refuses writes, and a folder's name follows user-dirs.dirs", async () => {
  await using box = sandbox();
  box.write("home/.config/user-dirs.dirs", 'XDG_MUSIC_DIR="$HOME/Musik"\nXDG_VIDEOS_DIR="$HOME/"\n');
  box.write("home/Musik/song", "la");
  const script = '. "$XDG_CONFIG_HOME/user-dirs.dirs"; cat "$XDG_MUSIC_DIR/song"; rm ~/Musik/song';

  const run = await play(box, ["--share=xdg-music:ro"], script);

  expect([run.stdout, run.stderr]).toEqual(["la", expect.stringContaining("Read-only file system")]);
  expect((await play(box, ["--share=xdg-videos"], "true")).stderr).toContain("it is turned off");
  expect((await play(box, ["--share=xdg-musik"], "true")).stderr).toContain("Did you mean xdg-music?");
});

const DATA_DIRECTORIES = {
  "in its usual place": (box) => box.mkdir("home/.local/share"),
  "a link to another disk": (box) => box.symlink(box.mkdir("disk"), "home/.local/share"),
  "moved by XDG_DATA_HOME": (box) => Object.assign(box.env, { XDG_DATA_HOME: box.mkdir("disk") }).XDG_DATA_HOME,
};
for (const [where, prepare] of Object.entries(DATA_DIRECTORIES)) {
  test(`a folder that Steam Cloud syncs works both ways when the data directory is ${where}`, async () => {
    await using box = sandbox();
    const data = prepare(box);
    box.write(`${data}/tf/cloud`, "synced");
    box.write("home/.config/vessel/config.toml", '[app.440]\nshare = ["xdg-data/tf"]\n');

    for (const round of ["1", "2"]) {
      const run = await play(
        box,
        [],
        `cat "$XDG_DATA_HOME/tf/cloud" ~/.local/share/tf/cloud; echo ${round} >"$XDG_DATA_HOME/tf/new"`,
      );
      expect([run.stdout, run.stderr, box.read(`${data}/tf/new`)]).toEqual(["syncedsynced", "", `${round}\n`]);
    }
  });
}

needs.testNeeding(needs.userNamespaces, needs.program("ip"))(
  "--offline leaves a working loopback and nothing else",
  async () => {
    await using box = sandbox();

    const run = await play(box, ["--offline"], "ip -o link show up | cut -d: -f2; readlink /proc/self/ns/net");

    expect(run.stdout).toMatch(/^ lo\nnet:/);
    expect(run.stdout).not.toContain((await box.run(["readlink", "/proc/self/ns/net"])).stdout);
  },
);

test("mods cover the game in order, its writes are kept, and its directory is untouched", async () => {
  await using box = sandbox();
  for (const [path, text] of Object.entries({ "game/a": "game", "game/b": "game", "game/c": "game", "game/gone": "" }))
    box.write(path, text);
  for (const [path, text] of Object.entries({ "one,1:/a": "one", "one,1:/b": "one", "home/two/b": "two" }))
    box.write(path, text);
  const untouched = () => ["game", "one,1:", "home/two"].map((path) => snapshot(box.path(path)));
  const before = untouched();
  const mods = ["--mod", box.path("one,1:"), "--mod=~/two"];

  const first = await play(box, mods, "cat a b c; echo new >c; echo save >slot; rm gone");
  const second = await play(box, mods, "cat c slot; ls");

  expect([first.stdout, second.stdout]).toEqual(["onetwogame", "new\nsave\na\nb\nc\nslot\n"]);
  expect(untouched()).toEqual(before);
  expect(JSON.parse((await box.vessel(["home", "list", "--json"])).stdout)[0].modWrites.bytes).toBe(9);
  expect((await box.vessel(["home", "remove", "--yes", "440"])).status).toBe(0);
  expect(box.list("home/.local/share/vessel/layers")).toEqual([]);
});

test("mods go over the directory that Steam names, even where the game starts below it", async () => {
  await using box = sandbox();
  layOutSteam(box);
  const directory = box.path("home/.steam/root/steamapps/common/game 440");
  box.write("mod/bin/data", "modded");
  const env = { STEAM_COMPAT_INSTALL_PATH: directory, STEAM_COMPAT_CLIENT_INSTALL_PATH: box.path(STEAM) };

  const run = await play(box, [`--mod=${box.path("mod")}`], "cat data; touch new", {
    env,
    cwd: box.mkdir(`${directory}/bin`),
  });

  expect([run.stdout, run.stderr, box.list(`${directory}/bin`)]).toEqual(["modded", "", []]);
});

test("a missing mod, or a second launch over the same writes, is refused", async () => {
  await using box = sandbox();
  const mod = `--mod=${box.mkdir("mod")}`;
  await box.start([box.executable, "run", "--name=440", mod, "sh", "-c", "echo up; exec sleep 600"]).printed("up");

  expect((await play(box, ["--mod=../nothing"], "true")).stderr).toContain('nothing": it does not exist');
  expect((await play(box, [mod], "true")).stderr).toContain("already running with its mods");
});

test("a file that --env names in the hidden home is carried in", async () => {
  await using box = sandbox();
  const path = box.write("home/hud.conf", "fps");

  expect((await play(box, [`--env=MANGOHUD_CONFIGFILE=${path}`], 'cat "$MANGOHUD_CONFIGFILE"')).stdout).toBe("fps");
});

test("Steam's own library path reaches a game on the host's system", async () => {
  await using box = sandbox();
  const env = { STEAM_RUNTIME: "/scout", LD_LIBRARY_PATH: "/scout/lib" };

  expect((await play(box, ["--env=A=b=c"], 'echo "$LD_LIBRARY_PATH $A"', { env })).stdout).toBe("/scout/lib b=c\n");
});

test("--runtime supplies the system, and fills a cache that can be cleared", async () => {
  await using box = sandbox();
  const entries = async () => JSON.parse((await box.vessel(["cache", "--json"])).stdout);
  const words = [
    "run",
    "--name=x",
    `--runtime=${needs.RUNTIME_TREE}`,
    "sh",
    "-c",
    "cat /etc/debian_version; echo up; read line",
  ];
  const game = box.start([box.executable, ...words], { input: "open" });
  await game.printed("up");
  expect(game.stdout).toStartWith(box.read(`${needs.RUNTIME_TREE}/etc/debian_version`));

  expect((await box.vessel(["cache", "clear"])).stdout).toContain("in use");
  expect((await entries()).length).toBeGreaterThan(0);
  game.stdin.end("\n");
  await game.result;
  expect((await box.vessel(["cache", "clear"])).status).toBe(0);
  expect(await entries()).toEqual([]);
});

needs.testNeeding(needs.userNamespaces, needs.program("bwrap"))(
  "a command that holds Valve's kind of container nests, with the tools in the hidden home",
  async () => {
    await using box = sandbox();
    layOutSteam(box);
    box.write("home/.config/vessel/config.toml", '[default]\nruntime = "/no/such/runtime"\n');
    const tools = `${STEAM}/steamapps/common`;
    const entryPoint = box.write(
      `${tools}/sniper/_v2-entry-point`,
      '#!/bin/sh\nshift; exec bwrap --dev-bind / / "$@"',
      0o755,
    );
    const proton = box.write(
      `${tools}/Proton/proton`,
      '#!/bin/sh\necho "$2" | tee ~/save >"$STEAM_COMPAT_DATA_PATH/save"',
      0o755,
    );
    const data = box.mkdir(`${STEAM}/steamapps/compatdata/440`);
    await box.vessel(["steam", "enable", "440"]);

    const argv = [entryPoint, "--verb=waitforexitandrun", "--", proton, "waitforexitandrun", "game.exe"];
    const run = await launch(box, 440, argv, { env: { STEAM_COMPAT_DATA_PATH: data } });

    expect(run).toMatchObject({ status: 0, stderr: "" });
    expect([box.read(`${data}/save`), box.read(`${HOME_440}/save`)]).toEqual(["game.exe\n", "game.exe\n"]);
  },
);

test("with both the tool and the launch option, the game still has its one home", async () => {
  await using box = sandbox();

  const run = await play(box, [], "vessel run -- sh -c 'echo 1 >~/save'");

  expect([run.stderr, box.read(`${HOME_440}/save`)]).toEqual(["", "1\n"]);
});

test("a binary behind a linked ~/.steam runs, and can be called again inside", async () => {
  await using box = sandbox();
  layOutSteam(box);
  renameSync(box.path("home/.steam"), box.path("disk"));
  box.symlink("../disk", "home/.steam");
  await box.vessel(["install"]);
  await box.vessel(["steam", "enable", "440"]);

  const run = await launch(box, 440, ["sh", "-c", "~/.steam/vessel.d/bin/vessel --version; ls ~/.steam/root"]);

  expect(run.stdout).toMatch(/^vessel .*\nsteamapps\nuserdata\n$/);
});

test("the log has the settings and the game's errors, which still reach the caller", async () => {
  await using box = sandbox();

  const run = await play(box, ["--offline", "--env=TOKEN=secret"], "echo out; echo oops >&2; exit 3");

  expect(run).toMatchObject({ status: 3, stdout: "out\n", stderr: "oops\n" });
  expect(box.read(LOG)).toMatch(/Command: sh -c[\s\S]*App440[\s\S]*loopback only[\s\S]*\noops\n$/);
  expect(box.read(LOG)).not.toContain("secret");
  expect(statSync(box.path(LOG)).mode & 0o777).toBe(0o600);
});

for (const [what, words, message] of [
  ["a mistyped option", ["--ofline", "true"], "Did you mean --offline?"],
  ["a missing runtime", ["--runtime=/no/such", "true"], "/no/such"],
  ["a missing program", ["./nothing"], 'Cannot run "./nothing"'],
]) {
  test(`${what} is explained in the log`, async () => {
    await using box = sandbox();

    const run = await box.vessel(["run", ...words], { env: { SteamAppId: "440" } });

    expect(run.stderr).toContain(message);
    expect(box.read(LOG)).toEndWith(run.stderr);
  });
}

test("logs are bounded in number and size, and keep the end of the output", async () => {
  await using box = sandbox();
  for (let round = 0; round < 6; round++) await play(box, [], "true");

  await box.sh("vessel run --name=440 sh -c 'head -c 20M /dev/zero >&2; echo last words >&2' 2>/dev/null");

  expect(box.list(`${LOG}/..`)).toHaveLength(5);
  expect(statSync(box.path(LOG)).size).toBeLessThan(16 << 20);
  expect(/^Vessel .*Output was dropped.*last words\n$/s.test(box.read(LOG))).toBe(true);
});

test("a game starts even where no log can be written", async () => {
  await using box = sandbox();
  box.write("home/.local/state", "a file");

  expect(await play(box, [], "echo ran")).toMatchObject({
    stdout: "ran\n",
    stderr: expect.stringContaining("Cannot write a log"),
  });
});

test("--dry-run shows the plan and creates nothing", async () => {
  await using box = sandbox();

  const run = await play(box, ["--dry-run", `--mod=${box.mkdir("mod")}`], "touch ~/x");

  expect([run.stdout, box.list("home")]).toEqual([expect.stringContaining("overlay"), []]);
});

test("a script can name Vessel with options on its #! line", async () => {
  await using box = sandbox();
  const line = `#!${box.executable} wrap --unshare-home --steam-app-id=1 -- /bin/sh`;
  const script = box.write("home/my scripts/start", `${line}\necho "$#:$1" >~/save\n`, 0o755);

  expect(await box.run([script, "a b", "--c"], { cwd: box.cwd })).toMatchObject({ status: 0, stderr: "" });
  expect(box.read("home/.var/app/com.steampowered.App1/save")).toBe("2:a b\n");
});

test("quotes work on a #! line, and a line that the kernel would cut is refused", async () => {
  await using box = sandbox();
  const quoted = box.write(
    "game/quoted",
    `#!${box.executable} run --name 'my game' --env="A=b c" sh\necho "$A"`,
    0o755,
  );
  const long = box.write("game/long", `#!${box.executable} run --name=x --env=A=${"a".repeat(300)} sh\n`, 0o755);

  expect((await box.run([quoted])).stdout).toBe("b c\n");
  expect(box.exists("home/.var/app/vessel.my game")).toBe(true);
  expect((await box.run([long])).stderr).toContain("longer than the 255 bytes");
});
