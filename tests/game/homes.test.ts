import { describe, expect } from "bun:test";
import { chmodSync, readlinkSync, rmSync, statSync } from "node:fs";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import {
  afterMounting,
  containers,
  gameBox,
  linesOf,
  onMachine,
  outputOf,
  PRIVATE,
  PRIVATE_HOME,
  SYSTEMS,
  variablesOf,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers, needs.program("bwrap"));
const APPS = "home/.var/app";

for (const [flags, env, home] of [
  [[], {}, "home"],
  [["--steam-app-id=70"], { SteamAppId: "70" }, "home"],
  [["--share-home", "--home=../mine"], {}, "home"],
  [["--share-home"], { PRESSURE_VESSEL_SHARE_HOME: "0", PRESSURE_VESSEL_HOME: "../mine" }, "home"],
  [["--home=../mine"], { PRESSURE_VESSEL_SHARE_HOME: "1" }, "mine"],
  [["--fake-home", "../deep/mine"], {}, "deep/mine"],
  [[], { PRESSURE_VESSEL_HOME: "../mine" }, "mine"],
  [[...PRIVATE, "--freedesktop-app-id=org.example.Game"], {}, `${APPS}/org.example.Game`],
  [[], { PRESSURE_VESSEL_SHARE_HOME: "0", PRESSURE_VESSEL_FDO_APP_ID: "a.b" }, `${APPS}/a.b`],
  [PRIVATE, { SteamAppId: "1" }, PRIVATE_HOME],
  [["--unshare-home"], { STEAM_COMPAT_APP_ID: "70", SteamAppId: "1" }, PRIVATE_HOME],
  [["--unshare-home", "--steam-app-id="], { SteamAppId: "70" }, PRIVATE_HOME],
]) {
  test(`${JSON.stringify(flags)} with ${JSON.stringify(env)} saves in ${home}`, async () => {
    await using box = gameBox();

    await outputOf(wrap(box, flags, "echo level >~/save", { env }));

    expect(box.read(`${home}/save`)).toBe("level\n");
    expect(box.exists("home/save")).toBe(home === "home");
  });
}

test("a private home has Flatpak's layout, for the player alone", async () => {
  await using box = gameBox();
  const home = box.path(PRIVATE_HOME);

  const variables = await variablesOf(box, ["vessel", "wrap", ...PRIVATE], { env: { XDG_CONFIG_HOME: "/elsewhere" } });

  expect(variables).toMatchObject({
    HOME: box.home,
    XDG_CACHE_HOME: `${home}/.cache`,
    XDG_CONFIG_HOME: `${home}/.config`,
    XDG_DATA_HOME: `${home}/.local/share`,
  });
  expect(statSync(home).mode & 0o777).toBe(0o700);
  expect(["cache", "config", "data"].map((name) => readlinkSync(`${home}/${name}`))).toEqual([
    ".cache",
    ".config",
    ".local/share",
  ]);
});

test("a private home that cannot be made is an error that says why", async () => {
  await using box = gameBox();
  box.write("file", "");
  const before = afterMounting(`mount --bind -o ro ${box.home} ${box.home}`);

  const denied = await wrap(box, PRIVATE, "echo ran", { before });
  const blocked = await wrap(box, ["--home=../file"], "echo ran");

  expect(denied).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(/private home.*read-only/) });
  expect(blocked).toMatchObject({ status: 1, stderr: expect.stringContaining("a file with that name is in the way") });
});

for (const [system, flags] of SYSTEMS) {
  const hidden = [...flags, ...PRIVATE];

  describe(`on ${system}`, () => {
    test("a private home hides the real one, even from a game that starts in it, and keeps what is written", async () => {
      await using box = gameBox();
      box.write("home/diary", "");
      box.write(`${APPS}/other.Game/save`, "");
      const script = 'echo 1 >"$XDG_CONFIG_HOME/a"; echo 2 >/var/tmp/b; cat ~/config/a; ls -A . ~/.var/app';

      const output = await outputOf(wrap(box, hidden, script, { cwd: box.home }));

      expect(output).toStartWith("1\n");
      expect(output).not.toMatch(/diary|other/);
      expect(await outputOf(wrap(box, hidden, "cat ~/.config/a ~/.cache/tmp/b"))).toBe("1\n2\n");
    });

    test("~/.var may be a link to another disk", async () => {
      await using box = gameBox();
      box.symlink(box.mkdir("disk"), "home/.var");

      for (const name of ["first", "second"]) await outputOf(wrap(box, hidden, `touch "$XDG_DATA_HOME/${name}"`));

      expect(box.list("disk/app/com.steampowered.App70/data")).toEqual(["first", "second"]);
    });

    test("--batch without an app id gives a home that is gone afterwards", async () => {
      await using box = gameBox();
      box.write("home/diary", "");
      const script = 'ls ~; touch ~/save "$XDG_DATA_HOME/save" /var/tmp/save';
      const listing = () => linesOf(wrap(box, [...flags, "--unshare-home", "--batch"], script));

      expect(await listing()).toEqual(["cache", "config", "data"]);
      expect(await listing()).toEqual(["cache", "config", "data"]);
      expect(box.list("home").filter((name) => name !== ".cache")).toEqual(["diary"]);
    });

    test("~/.steam resolves though it links to another disk, holds our binary, and its root links on", async () => {
      await using box = gameBox();
      box.write("machine/disk2/Steam/steam.sh", "steam\n");
      box.symlink("../../disk2/Steam", "machine/disk1/dot-steam/root");
      box.symlink("/home/me/.steam/root", "machine/disk1/dot-steam/steam");
      box.symlink("/disk1/dot-steam", "machine/home/me/.steam");
      const before = [...onMachine(box, "--bind", box.executable, "/disk1/dot-steam/vessel")];
      const script =
        "cat ~/.steam/root/steam.sh ~/.steam/steam/steam.sh; test -x ~/.steam/vessel; test -w ~/.steam/root && echo writable || :";
      const launch = (words) =>
        outputOf(
          box.run([...before, "/home/me/.steam/vessel", "wrap", ...words, "--", "sh", "-ec", script], {
            env: { HOME: "/home/me" },
          }),
        );

      expect(await launch(flags)).toBe("steam\nsteam\nwritable\n");
      expect(await launch(hidden)).toBe("steam\nsteam\n");
      expect(await launch(hidden)).toBe("steam\nsteam\n");
    });

    test("the command, a compatibility tool and our binary still run from the hidden home", async () => {
      await using box = gameBox();
      const tool = box.write("home/tools/proton/run", '#!/bin/sh\n. "${0%/*}/part"; shift; exec "$@"\n', 0o755);
      box.write("home/tools/proton/part", "echo tool\n");
      const game = box.write("home/start.sh", "#!/bin/sh\necho game; ls ~\n", 0o755);
      box.write("home/diary", "");
      await outputOf(
        box.sh("mkdir -p ~/.local/bin; ln ../bin/vessel ~/.local/bin 2>/dev/null || cp ../bin/vessel ~/.local/bin"),
      );
      const self = box.path("home/.local/bin/vessel");

      const output = await outputOf(box.run([self, "wrap", ...hidden, "--", tool, "--", self, "adverb", "--", game]));

      expect(output).toStartWith("tool\ngame\n");
      expect(output).not.toContain("diary");
    });

    test("a game that finds its home by other means than $HOME leaves the real one untouched", async () => {
      await using box = gameBox();
      box.write("machine/etc/passwd", `me:x:${PLAYER.uid}:${PLAYER.gid}::/home/me:/bin/sh\n`);
      box.symlink("data/home", "machine/home");
      box.mkdir("machine/data/home/me");
      box.mkdir("machine/saves");
      const script = 'touch "$(getent passwd "$(id -u)" | cut -d: -f6)/a" /home/me/b /data/home/me/c';
      const words = [...onMachine(box), "vessel", "wrap", ...flags, "--home=/private", "--", "sh", "-ec", script];

      await outputOf(box.run(words, { env: { HOME: "/saves" } }));

      expect(box.list("machine/data/home/me")).toEqual([]);
      expect(box.list("machine/private")).toEqual(expect.arrayContaining(["a", "b", "c"]));
    });

    test("a save that Steam Cloud syncs into the real home works both ways when it is shared", async () => {
      await using box = gameBox();
      const save = box.write("home/.local/share/Game/slot", "from the cloud\n");
      const script = 'cat "$XDG_DATA_HOME/Game/slot"; echo played >~/.local/share/Game/slot';

      const run = wrap(box, [...hidden, `--filesystem=${box.path("home/.local/share/Game")}`], script);

      expect(await outputOf(run)).toBe("from the cloud\n");
      expect(box.read(save)).toBe("played\n");
    });

    test("the real home cannot be reached through the /proc of a process outside", async () => {
      await using box = gameBox();
      box.write("home/diary", "private");
      const { pid } = box.start(["sleep", "600"], { cwd: box.home });
      await until(() => box.read(`/proc/${pid}/comm`) === "sleep\n");

      const run = await wrap(
        box,
        hidden,
        `cat /proc/${pid}/cwd/diary /proc/${pid}/root$HOME/diary /proc/$PPID/fd/*/diary`,
      );

      expect(run).toMatchObject({ stdout: "", stderr: expect.stringContaining("Permission denied") });
    });

    test("links that a game leaves in its private home lead to nothing of the real one", async () => {
      await using box = gameBox();
      box.write("home/secrets/key", "secret");
      box.mkdir("home/.steam");

      for (const name of [".cache", ".cache/tmp", ".config", ".steam", ".var"]) {
        for (const text of ["../../../secrets", box.path("home/secrets")]) {
          rmSync(box.path(PRIVATE_HOME), { recursive: true, force: true });
          box.symlink(text, `${PRIVATE_HOME}/${name}`);

          const run = await wrap(box, hidden, "echo ran; cat /var/tmp/key /var/tmp/../key ~/.*/key ~/secrets/key");

          // A game that has broken its own home may be refused.
          expect(run.stdout || run.stderr).toMatch(/^ran\n$|^vessel wrap: Cannot (share|put the private home)/);
        }
      }
      expect(box.list("home/secrets")).toEqual(["key"]);
    });

    test("a shared home that is missing or read-only does not keep a game from starting", async () => {
      await using box = gameBox();
      chmodSync(box.home, 0o555);

      for (const HOME of [box.home, "/nonexistent", "/"]) {
        expect(await outputOf(wrap(box, flags, "echo ran", { env: { HOME } }))).toBe("ran\n");
      }
    });
  });
}
