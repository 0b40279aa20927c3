import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import {
  afterMounting,
  containers,
  gameBox,
  NO_GRAPHICS,
  outputOf,
  PRIVATE,
  PRIVATE_HOME,
  RUNTIME,
  startSessionBus,
  variablesOf,
} from "./support.ts";

const PORTAL = "/usr/libexec/xdg-desktop-portal";
const PYTHON = "/usr/bin/python3";
const test = needs.testNeeding(
  containers,
  needs.program("dbus-daemon", "xdg-open", "gio", "gdbus", "sensible-browser"),
  needs.file(PORTAL),
  needs.succeeds([PYTHON, "-c", "import gi"]) ? undefined : "it needs python3-gi",
);
const LINK = `https://example.invalid/a?b=\${HOME}&c='d'%20;e`;
const TYPES = ["x-scheme-handler/https", "text/plain", "inode/directory"];

/** The player's browser is in sight of the game, and notes each link and the mount namespace that it ran in. */
function desktop() {
  const box = gameBox();
  const log = box.write("game/opened", "");
  const browser = box.write("game/bin/firefox", `#!/bin/sh\necho "$(readlink /proc/self/ns/mnt) $1" >>${log}\n`, 0o755);
  const entry = `[Desktop Entry]\nType=Application\nName=Browser\nExec=${browser} %u\nMimeType=${TYPES.join(";")};\n`;
  const defaults = TYPES.map((type) => `${type}=browser.desktop;\n`).join("");
  box.write("game/share/applications/browser.desktop", entry);
  box.write("game/share/applications/mimeapps.list", `[Default Applications]\n${defaults}`);
  Object.assign(box.env, {
    PATH: `${box.path("game/bin")}:${box.env.PATH}`,
    XDG_DATA_DIRS: `${box.path("game/share")}:/usr/share`,
    XDG_CURRENT_DESKTOP: "test",
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${box.path("run/bus")}`,
  });
  return box;
}

async function startService(box, role, env) {
  await startSessionBus(box);
  const source = box.read(join(import.meta.dirname, "link-services.py"));
  await box.start([PYTHON, "-uc", source, role], { env }).printed("ready");
}

async function startPortal(box) {
  await startService(box, "chooser");
  const backend =
    "DBusName=org.freedesktop.impl.portal.desktop.test\nInterfaces=org.freedesktop.impl.portal.AppChooser;";
  box.write("portals/test.portal", `[portal]\n${backend}\nUseIn=test\n`);
  box.start([PORTAL], { env: { XDG_DESKTOP_PORTAL_DIR: box.path("portals") } });
  await outputOf(box.run(["gdbus", "wait", "--session", "--timeout=60", "org.freedesktop.portal.Desktop"]));
}

/** Returns a function that gives the words of each request so far. */
async function startSteam(box) {
  const pipe = join(box.mkdir("home/.steam"), "steam.pipe");
  await outputOf(box.run(["mkfifo", pipe]));
  const fd = fs.openSync(pipe, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  box.onDispose(() => fs.closeSync(fd));
  const split = "import json, shlex, sys; print(json.dumps([shlex.split(line)[1:] for line in sys.stdin]))";
  return async () => JSON.parse(await outputOf(box.run([PYTHON, "-c", split], { input: fs.readFileSync(fd) })));
}

function play(box, flags, script, { env, before = [] } = {}) {
  return box.run([...before, box.executable, "wrap", ...flags, "--", "sh", "-ec", script, "sh", LINK], { env });
}

async function expectOpenedOutside(box, link) {
  expect(await until(() => box.read("game/opened"), "the browser")).toBe(
    `${fs.readlinkSync("/proc/self/ns/mnt")} ${link}\n`,
  );
  box.write("game/opened", "");
}

const PATHS = {
  "a private home": PRIVATE,
  "a shared home": ["--share-home"],
  "no network": [...PRIVATE, "--", "vessel", "run", "--offline", "--share-home"],
  "a runtime that has no xdg-open": [...PRIVATE, RUNTIME, NO_GRAPHICS],
  "a container in a container": [...PRIVATE, "--", "vessel", "wrap"],
  "a runtime in a container": [
    ...PRIVATE,
    `--filesystem=${needs.RUNTIME_TREE}`,
    "--",
    "vessel",
    "wrap",
    RUNTIME,
    NO_GRAPHICS,
  ],
};

for (const [name, flags] of Object.entries(PATHS)) {
  test(`with ${name}, the portal opens a link outside`, async () => {
    await using box = desktop();
    await startPortal(box);

    for (const opener of ["xdg-open", "/usr/bin/xdg-open", "sensible-browser"]) {
      await outputOf(play(box, flags, `${opener} "$1"`));
      await expectOpenedOutside(box, LINK);
    }
  });
}

test("GLib, Python and $BROWSER open a link outside", async () => {
  await using box = desktop();
  await startPortal(box);
  const python = `${PYTHON} -c 'import sys, webbrowser; webbrowser.open(sys.argv[1])'`;

  for (const flags of [PRIVATE, ["--share-home"]]) {
    for (const [opener, env] of [["gio open"], [python], ["$BROWSER", { BROWSER: "firefox" }]]) {
      // The first two return before the opener has finished, and the pipe waits for it.
      await outputOf(play(box, flags, `${opener} "$1" | cat`, { env }));
      await expectOpenedOutside(box, LINK);
    }
  }
});

test("a game's own copy of xdg-open, first on its PATH, opens a link outside", async () => {
  await using box = desktop();
  await startPortal(box);
  box.write("game/tools/xdg-open", box.read("/usr/bin/xdg-open"), 0o755);

  await outputOf(play(box, PRIVATE, 'PATH=$PWD/tools:$PATH DISPLAY=none xdg-open "$1"'));

  await expectOpenedOutside(box, LINK);
});

test("GLib opens a link outside where the chosen browser is hidden", async () => {
  await using box = desktop();
  fs.renameSync(box.path("game/share"), join(box.mkdir("home/.local"), "share"));
  await startPortal(box);

  await outputOf(play(box, PRIVATE, 'gio open "$1" | cat'));
  await expectOpenedOutside(box, LINK);

  await outputOf(box.vessel(["run", "--name=x", "sh", "-c", 'gio open "$1" | cat', "sh", LINK]));
  await expectOpenedOutside(box, LINK);
});

test("under plain run, each kind of opener leads outside, also to a browser that only the system's cache names", async () => {
  await using box = desktop();
  fs.rmSync(box.path("game/share/applications/mimeapps.list"));
  box.write("game/share/applications/mimeinfo.cache", "[MIME Cache]\nx-scheme-handler/https=browser.desktop;\n");
  await startPortal(box);

  for (const opener of ["xdg-open", "/usr/bin/xdg-open", "gio open"]) {
    await outputOf(box.vessel(["run", "--name=x", "sh", "-c", `${opener} "$1" | cat`, "sh", LINK]));
    await expectOpenedOutside(box, LINK);
  }
});

test("x-www-browser leads outside, while the browser behind it stays what it is", async () => {
  await using box = desktop();
  await startPortal(box);
  box.symlink(box.path("game/bin/firefox"), "etc/alternatives/x-www-browser");
  box.symlink("/etc/alternatives/x-www-browser", "game/bin/x-www-browser");
  const before = afterMounting(`mount --bind ${box.path("etc")} /etc`);

  const browser = await outputOf(play(box, PRIVATE, 'x-www-browser "$1"; cat bin/firefox', { before }));

  await expectOpenedOutside(box, LINK);
  expect(browser).toBe(box.read("game/bin/firefox"));
});

test("a host without xdg-open gets one", async () => {
  await using box = desktop();
  const requests = await startSteam(box);
  const layer = box.mkdir("layer");
  const before = afterMounting(
    `mknod ${layer}/xdg-open c 0 0; mount -t overlay -o lowerdir=${layer}:/usr/bin none /usr/bin`,
  );

  const run = await play(box, PRIVATE, "xdg-open steam://store/70", { before });

  expect(run.stderr).toBe("");
  expect(await requests()).toEqual([["steam://store/70"]]);
});

test("a file or a folder of the private home opens under the path that it has outside", async () => {
  await using box = desktop();
  await startPortal(box);
  box.write(`${PRIVATE_HOME}/saves/my log.txt`, "text\n");

  await outputOf(play(box, PRIVATE, 'xdg-open "file://$HOME/saves/my%20log.txt"'));
  await expectOpenedOutside(box, box.path(PRIVATE_HOME, "saves/my log.txt"));
  await outputOf(play(box, PRIVATE, "cd; xdg-open saves"));
  await expectOpenedOutside(box, box.path(PRIVATE_HOME, "saves"));
});

test("Steam gets its own links, and those of the web where there is no portal, each as one word", async () => {
  await using box = desktop();
  const requests = await startSteam(box);

  await outputOf(play(box, PRIVATE, `xdg-open "$1"; xdg-open 'STEAM://a b\nsteam -shutdown'`));

  expect(await requests()).toEqual([[`steam://openurl_external/${LINK}`], ["STEAM://a b%0Asteam -shutdown"]]);
});

test("without a portal or Steam, the user's systemd runs the host's xdg-open", async () => {
  await using box = desktop();
  await startService(box, "systemd", { BROWSER: "firefox" });

  await outputOf(play(box, PRIVATE, 'xdg-open "$1"'));

  await expectOpenedOutside(box, LINK);
});

test("with no way out, the opener says why and starts no browser", async () => {
  await using box = desktop();
  await outputOf(box.run(["mkfifo", join(box.mkdir("home/.steam"), "steam.pipe")]));

  const link = await play(box, PRIVATE, 'xdg-open "$1"', { env: { BROWSER: "firefox" } });
  const file = await play(box, PRIVATE, "xdg-open absent.txt");

  expect([link.status, file.status]).toEqual([4, 2]);
  expect(link.stderr).toMatch(/session bus cannot be reached.*Steam is not running/);
  expect(file.stderr).toContain('Cannot open "absent.txt": there is no such file');
  expect(box.read("game/opened")).toBe("");
});

test("BROWSER is set only where a browser could be started by its name", async () => {
  await using box = desktop();
  const words = [box.executable, "wrap", ...PRIVATE];

  expect((await variablesOf(box, words)).BROWSER).toBe("/usr/bin/xdg-open");
  expect((await variablesOf(box, [...words, RUNTIME, NO_GRAPHICS])).BROWSER).toBeUndefined();
});
