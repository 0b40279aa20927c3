// Machines whose directories are not where, or what, most people have them.
import { describe, expect } from "bun:test";
import { renameSync, rmSync } from "node:fs";
import * as needs from "../support/needs.ts";
import { asPlayer } from "../support/player.ts";
import {
  afterMounting,
  containers,
  gameBox,
  linesOf,
  onMachine,
  outputOf,
  PRIVATE,
  RUNTIME,
  SYSTEMS,
  startIdle,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers, needs.program("bwrap"));
const env = { HOME: "/home/me" };

function wrapOnMachine(box, flags, script, { mounts = [], variables = {} } = {}) {
  const words = [...onMachine(box, ...mounts), "vessel", "wrap", ...flags, "--", "sh", "-ec", script];
  return box.run(words, { env: { ...env, ...variables } });
}

for (const [system, flags] of SYSTEMS) {
  describe(`on ${system}`, () => {
    for (const [kind, links] of Object.entries({
      relative: { home: "var/home", tmp: "data/tmp", "var/tmp": "../data/var-tmp" },
      absolute: { home: "/data/home", tmp: "/data/tmp", "var/tmp": "/data/var-tmp" },
      "into one another": { home: "usr2/home", tmp: "data/tmp", "var/tmp": "/tmp" },
    })) {
      test(`/home, /tmp and /var/tmp may be links: ${kind}`, async () => {
        await using box = gameBox();
        for (const path of [`${links.home}/me`, "data/tmp", "data/var-tmp"]) box.mkdir(`machine/${path}`);
        for (const [path, text] of Object.entries(links)) box.symlink(text, `machine/${path}`);

        await outputOf(wrapOnMachine(box, flags, "touch ~/shared /tmp/shared /var/tmp/a"));
        await outputOf(
          wrapOnMachine(box, [...flags, ...PRIVATE], "touch ~/private /tmp/private /var/tmp/b; test ! -e ~/shared"),
        );

        expect(box.list(`machine/${links.home}/me`).filter((name) => name[0] !== ".")).toEqual(["shared"]);
        expect(box.list("machine/data/tmp")).toEqual(expect.arrayContaining(["private", "shared"]));
      });
    }

    test("a Steam library may be anywhere, also below a directory that a runtime replaces", async () => {
      await using box = gameBox();
      const library = box.mkdir("library");
      box.write("library/common/Game/data", "level\n");
      box.mkdir("local/steam");
      box.symlink("/disk/steam", "local/linked");
      box.mkdir("machine/home/me");
      const places = [
        "/disk/steam",
        "/usr/local/steam",
        "/var/lib/steam",
        "/run/media/me/disk",
        "/root/steam",
        "/boot/steam",
      ];
      const mounts = [
        "--bind",
        box.path("local"),
        "/usr/local",
        ...places.flatMap((place) => ["--bind", library, place]),
      ];

      for (const place of [...places, "/usr/local/linked"]) {
        const variables = { STEAM_COMPAT_LIBRARY_PATHS: place };
        const script = `cat data ${place}/common/Game/data; touch save ${place}/cache`;
        const run = wrapOnMachine(box, [...flags, ...PRIVATE], script, {
          mounts: [...mounts, "--chdir", `${place}/common/Game`],
          variables,
        });

        expect(await outputOf(run)).toBe("level\nlevel\n");
      }
    });

    test("any byte but NUL may be in the home and in the game's path", async () => {
      await using box = gameBox();
      const name = Buffer.from(Array.from({ length: 255 }, (_, index) => 255 - index).filter((byte) => byte !== 0x2f));
      box.write("name", name);
      const script = `x=$(cat ../name); export LC_ALL=C HOME="$HOME/$x" STEAM_COMPAT_DATA_PATH="$PWD/data/$x"
        mkdir -p "$HOME" "$STEAM_COMPAT_DATA_PATH" "$x"; cd "./$x"; cp /bin/sh game
        for home in --share-home --unshare-home; do
          vessel wrap "$@" $home --steam-app-id=70 -- "$PWD/game" -ec ': >~/save; : >"$STEAM_COMPAT_DATA_PATH/save"; pwd -P'
        done; ls "$HOME"/{,.var/app/*/}save >/dev/null`;

      const run = await box.sh(script, { args: [...flags] });

      const directory = Buffer.concat([Buffer.from(`${box.cwd}/`), name, Buffer.from("\n")]);
      expect(run.stderr.replace(/.*in \/etc\/passwd: it contains a colon or a newline\n/g, "")).toBe("");
      expect(run).toMatchObject({ status: 0, bytes: Buffer.concat([directory, directory]) });
    });

    test("/tmp, /dev/shm, the runtime directory and the cache may be noexec", async () => {
      await using box = gameBox();
      const paths = ["/tmp", "/dev/shm", box.runtimeDirectory, box.mkdir("home/.cache")];
      const before = afterMounting(paths.map((path) => `mount -t tmpfs -o noexec,mode=700 none ${path}`).join("\n"));

      expect(await outputOf(wrap(box, flags, "echo ran", { before }))).toBe("ran\n");
    });

    test("a game on a noexec mount gets an error that names the mount", async () => {
      await using box = gameBox();
      const disk = box.mkdir("disk");
      const before = afterMounting(`mount -t tmpfs -o noexec none ${disk}; cp /bin/true ${disk}/game`);

      const run = await box.run([...before, "vessel", "wrap", ...flags, `${disk}/game`]);

      expect(run).toMatchObject({ status: 126, stderr: expect.stringContaining(`"${disk}", which is mounted noexec`) });
    });

    needs.testNeeding(
      containers,
      needs.root,
      needs.file("/dev/fuse"),
    )("mounts that are dead or never answer, below a shared directory, neither fail nor hang", async () => {
      await using box = gameBox();
      const mount = (fd, path) =>
        `exec ${fd}<>/dev/fuse; mount -i -t fuse -o fd=${fd},rootmode=40000,user_id=0,group_id=0,allow_other none ${box.mkdir(path)}`;
      const script = [
        mount(8, "home/silent"),
        mount(9, "shared/dead"),
        mount(7, "shared/silent"),
        'exec 9<&-; "$@" 7<&- 8<&-',
      ];
      const before = ["unshare", "--mount", "sh", "-ec", script.join("\n"), "sh", ...asPlayer([])];
      const options = { before, root: true, env: { PRESSURE_VESSEL_FILESYSTEMS_RO: box.path("shared") } };

      expect(await outputOf(wrap(box, flags, "echo ran", options))).toBe("ran\n");
    });

    test("resolv.conf may be a chain of links, or dangle", async () => {
      await using box = gameBox();
      box.symlink("../run/resolvconf/resolv.conf", "machine/etc/resolv.conf");
      box.symlink("/run/systemd/resolve/stub.conf", "machine/run/resolvconf/resolv.conf");
      const stub = box.write("machine/run/systemd/resolve/stub.conf", "search example\n");

      expect(await outputOf(wrapOnMachine(box, flags, "cat /etc/resolv.conf"))).toBe("search example\n");
      rmSync(stub);
      expect(await outputOf(wrapOnMachine(box, flags, "test ! -e /etc/resolv.conf"))).toBe("");
    });

    test("a controller that is plugged in after the launch appears in /dev/input", async () => {
      await using box = gameBox();
      const dev = box.mkdir("dev");
      const before = ["bwrap", "--dev-bind", "/", "/", "--bind", dev, "/dev", "--dev-bind", "/dev/null", "/dev/null"];
      const game = box.start(
        [...before, "vessel", "wrap", ...flags, "--", "sh", "-c", "echo ready; read x; ls /dev/input"],
        { input: "open" },
      );
      await game.printed("ready");

      box.write("dev/input/js0", "");
      game.stdin.end();

      expect((await game.result).stdout).toBe("ready\njs0\n");
    });
  });
}

test("a resolv.conf that is replaced while the game runs is followed", async () => {
  await using box = gameBox();
  const file = box.write("machine/etc/resolv.conf", "search old\n");
  const script = "cat /etc/resolv.conf; read x; cat /etc/resolv.conf";
  const game = box.start([...onMachine(box), "vessel", "wrap", RUNTIME, "--", "sh", "-c", script], {
    env,
    input: "open",
  });
  await game.printed("old");

  renameSync(box.write("machine/etc/new", "search new\n"), file);
  game.stdin.end();

  expect(await linesOf(game.result)).toEqual(["search old", "search new"]);
});

test("a working directory that was removed, or that a runtime lacks, does not keep a game from starting", async () => {
  await using box = gameBox();

  expect(await outputOf(box.sh(`mkdir gone; cd gone; rmdir ../gone; vessel wrap ${RUNTIME} echo ran`))).toBe("ran\n");
  expect(await outputOf(wrap(box, [RUNTIME], "pwd", { cwd: "/" }))).toBe("/\n");
});

test("no mount of a container appears outside it", async () => {
  await using box = gameBox();
  const before = afterMounting("mount --make-rshared /");
  const script = `wc -l </proc/self/mountinfo >count; vessel wrap ${RUNTIME} ${PRIVATE.join(" ")} "$@"`;

  const { pid } = await startIdle(box, [...before, "sh", "-c", script, "sh"]);

  expect(box.read(`/proc/${pid}/mountinfo`).split("\n").length - 1).toBe(Number(box.read("game/count")));
});
