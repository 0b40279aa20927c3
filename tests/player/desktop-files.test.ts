// The table of the desktop's files, held against its page and against real libraries.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DESKTOP_FILES } from "../../lib/game-container/desktop/settings-table.ts";
import { gameBox, outputOf } from "../game/support.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { PROJECT } from "../support/sandbox.ts";

const LIBRARIES = "/usr/lib/x86_64-linux-gnu";

test("the page lists every row with its marks, and no other", () => {
  const page = readFileSync(join(PROJECT, "docs/desktop-files.md"), "utf8");
  const table = page.match(/^\|.*/gm).join("\n");
  const rows = DESKTOP_FILES.map(
    ({ path, names, isWritable }) => `\`${path}\`${names === "paths" ? "†" : ""}${isWritable ? " (writable)" : ""}`,
  );

  expect(table.match(/`[^`]+`†?( \(writable\))?/g).sort()).toEqual(rows.sort());
});

test("each row starts at the home or an XDG directory, and has a * only at its end", () => {
  for (const { path } of DESKTOP_FILES) expect(path).toMatch(/^(~|config|data|cache)(\/[\w.-]+)+\*?$/);
});

/** What libraries look for and do not get, by the reason. */
const LEFT_OUT = {
  "a game writes caches of its own": /^(cache\/mesa_|~\/\.(fontconfig|compose-cache)(\/|$))/,
  "it holds history and passwords besides settings": /^config\/dconf\/user$/,
  "the player's own programs install these for themselves": /^data\/(glib-2\.0\/schemas|mime)(\/|$)/,
};

function covers({ path: row }, path) {
  if (row.endsWith("*") && path.startsWith(row.slice(0, -1))) return true;
  const isOnTheWay = row.startsWith(`${path}/`);
  return path === row || path.startsWith(`${row}/`) || isOnTheWay;
}

/** The paths in an empty home that a command looks for, spelt as rows are. The XDG directories are outside the home. */
async function pathsSoughtBy(box, command) {
  const env = {
    ...(await startDisplay(box, box.path("authority"))),
    XDG_CONFIG_HOME: box.mkdir("config"),
    XDG_DATA_HOME: box.mkdir("data"),
    XDG_CACHE_HOME: box.mkdir("cache"),
    LANG: "C.UTF-8",
  };
  await box.run(["strace", "-f", "-e", "trace=%file", "-o", box.path("trace"), ...command], { env });
  const paths = box.read("trace").matchAll(new RegExp(`"${box.root}/((?:home|config|data|cache)/[^"]+)"`, "g"));
  return [...new Set([...paths].map(([, path]) => path.replace(/^home/, "~").replace(/\/+/g, "/")))];
}

/** A Python program in which `library` is loaded, and the need for it. */
function calling(name, script) {
  const source = `from ctypes import *\nlibrary = CDLL("${name}")\n${script}`;
  return { command: ["python3", "-I", "-c", source], need: needs.file(join(LIBRARIES, name)) };
}

const SDL_WINDOW = `AUDIO, VIDEO, GAMECONTROLLER, OPENGL = 0x10, 0x20, 0x2000, 2
for subsystem in AUDIO, VIDEO, GAMECONTROLLER: library.SDL_InitSubSystem(subsystem)
library.SDL_CreateWindow(b"game", 0, 0, 64, 64, OPENGL)`;
const X_RESOURCES = `library.XOpenDisplay.restype = c_void_p
display = c_void_p(library.XOpenDisplay(None))
library.XGetDefault(display, b"game", b"font")
library.XSetLocaleModifiers(b"")
library.XOpenIM(display, None, None, None)`;
const GTK_WINDOW = `library.gtk_init(None, None)
library.gtk_dialog_new.restype = c_void_p
library.gtk_widget_show_now(c_void_p(library.gtk_dialog_new()))`;
const QT_APPLICATION = `count, words = c_int(1), (c_char_p * 2)(b"game", None)
application = create_string_buffer(256)
library._ZN15QGuiApplicationC1ERiPPci(application, byref(count), words, 0x050F00)
library._ZN15QGuiApplication4fontEv(create_string_buffer(256))
CDLL(None)._exit(0)`;

/** `sought` shows that the library got as far as its settings. */
const TRACED = {
  SDL2: { ...calling("libSDL2-2.0.so.0", SDL_WINDOW), sought: "~/.XCompose" },
  Mesa: { command: ["glxinfo", "-B"], sought: "~/.drirc" },
  "the Vulkan loader": { command: ["vulkaninfo", "--summary"], sought: "data/vulkan/implicit_layer.d" },
  OpenAL: { command: ["openal-info"], sought: "config/alsoft.conf" },
  ALSA: { command: ["aplay", "-L"], sought: "config/alsa/asoundrc" },
  PulseAudio: { command: ["pactl", "info"], sought: "~/.config/pulse/client.conf" },
  PipeWire: { command: ["pw-cli", "info", "0"], sought: "config/pipewire/client.conf" },
  fontconfig: { command: ["fc-match"], sought: "~/.fonts.conf" },
  Xlib: { ...calling("libX11.so.6", X_RESOURCES), sought: "~/.Xdefaults" },
  GTK: { ...calling("libgtk-3.so.0", GTK_WINDOW), sought: "config/gtk-3.0/settings.ini" },
  Qt: { ...calling("libQt5Gui.so.5", QT_APPLICATION), sought: "config/QtProject/qtlogging.ini" },
  MangoHud: {
    command: ["mangohud", "vkcube", "--c", "2"],
    need: needs.program("vkcube"),
    sought: "config/MangoHud/MangoHud.conf",
  },
};

for (const [name, { command, need, sought }] of Object.entries(TRACED)) {
  const testTracing = needs.testNeeding(xServer, needs.program("strace", command[0]), need);
  testTracing(`the table has what ${name} looks for in a home`, async () => {
    await using box = gameBox();

    const paths = await pathsSoughtBy(box, command);

    expect(paths).toContain(sought);
    const unlisted = paths.filter((path) => !DESKTOP_FILES.some((row) => covers(row, path)));
    expect(unlisted.filter((path) => !Object.values(LEFT_OUT).some((pattern) => pattern.test(path)))).toEqual([]);
  });
}

const FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSerif.ttf";
const FONT_ALIAS = `<fontconfig><alias binding="same">
  <family>mine</family><prefer><family>DejaVu Sans Mono</family></prefer>
</alias></fontconfig>`;
const DRIRC = `<driconf><device><application name="all">
  <option name="force_gl_vendor" value="Mine"/>
</application></device></driconf>`;
const PCM = 'pcm.mine { type null; hint.description "Mine" }';

function writeLayer(box, data) {
  const library = box.write("home/layers/overlay.so", readFileSync(join(LIBRARIES, "libVkLayer_MESA_overlay.so")));
  const layer = { name: "VK_LAYER_mine", type: "GLOBAL", library_path: library, description: "Mine" };
  const versions = { api_version: "1.3.0", implementation_version: "1" };
  const manifest = { file_format_version: "1.0.0", layer: { ...layer, ...versions } };
  box.write(`${data}/vulkan/explicit_layer.d/mine.json`, JSON.stringify(manifest));
}

/** After `arrange`, the output of `script` has `shows` in it. */
const COMPARED = {
  "fc-list finds a font": {
    arrange: (box, { data }) => box.write(`${data}/fonts/mine.ttf`, readFileSync(FONT)),
    script: "fc-list -f '%{file|basename}\\n' | sort",
    shows: "mine.ttf",
  },
  "fc-match follows an include": {
    arrange(box, { config }) {
      const included = box.write("home/dotfiles/alias.conf", FONT_ALIAS);
      box.write(`${config}/fontconfig/fonts.conf`, `<fontconfig><include>${included}</include></fontconfig>`);
    },
    script: "fc-match mine",
    shows: "DejaVu Sans Mono",
  },
  "vulkaninfo loads a layer": {
    arrange: (box, { data }) => writeLayer(box, data),
    script: "env VK_INSTANCE_LAYERS=VK_LAYER_mine VK_LOADER_DEBUG=layer vulkaninfo --summary 2>&1 | grep 'Insert inst'",
    shows: "VK_LAYER_mine",
  },
  "glxinfo obeys a linked ~/.drirc": {
    arrange(box) {
      box.write("home/dotfiles/drirc", DRIRC);
      box.symlink("dotfiles/drirc", "home/.drirc");
    },
    script: "glxinfo -B | grep 'OpenGL vendor'",
    shows: "Mine",
  },
  "aplay lists a device that ~/.asoundrc includes": {
    arrange: (box) => box.write("home/.asoundrc", `<${box.write("home/sound/devices.conf", PCM)}>\n`),
    script: "aplay -L",
    shows: "Mine",
  },
  "openal-info uses the chosen driver": {
    arrange: (box, { config }) => box.write(`${config}/alsoft.conf`, "[general]\ndrivers = null\n"),
    script: "openal-info",
    shows: "No Output",
  },
  "pactl reads its settings": {
    arrange: (box) => box.write("home/.config/pulse/client.conf", "mine = 1\n"),
    script: "pactl info 2>&1 | grep -o 'Unknown lvalue.*'",
    shows: "mine",
  },
};

const LAYOUTS = {
  "the usual XDG directories": { config: "home/.config", data: "home/.local/share" },
  "moved XDG directories": { config: "home/settings", data: "home/files" },
};

function inGame(box, script) {
  return box.vessel(["run", "--", "sh", "-c", script], { env: { SteamAppId: "70" } });
}

const testComparing = needs.testNeeding(
  needs.userNamespaces,
  xServer,
  needs.program("fc-list", "fc-match", "vulkaninfo", "glxinfo", "aplay", "openal-info", "pactl"),
  needs.file(FONT),
  needs.file(join(LIBRARIES, "libVkLayer_MESA_overlay.so")),
);

for (const [layoutName, layout] of Object.entries(LAYOUTS)) {
  for (const [name, { arrange, script, shows }] of Object.entries(COMPARED)) {
    testComparing(`${name} in a private home as it does outside, with ${layoutName}`, async () => {
      await using box = gameBox();
      const directories = { XDG_CONFIG_HOME: box.mkdir(layout.config), XDG_DATA_HOME: box.mkdir(layout.data) };
      Object.assign(box.env, directories, await startDisplay(box));
      expect((await box.sh(script)).stdout).not.toContain(shows);
      arrange(box, layout);

      const outside = await box.sh(script);
      const inside = await inGame(box, script);

      expect(outside.stdout).toContain(shows);
      expect(inside.stdout).toBe(outside.stdout);
    });
  }
}

testComparing("fontconfig uses the player's cache, and can still cache a game's own fonts", async () => {
  await using box = gameBox();
  const written = "ls ~/.fontconfig 2>/dev/null | grep -c cache-; true";
  box.write("home/.fonts/mine.ttf", readFileSync(FONT));
  await outputOf(box.run(["fc-list"]));

  const first = await outputOf(inGame(box, `fc-list | grep -c mine.ttf; ${written}`));
  const withOwnFont = await outputOf(inGame(box, `mkdir ~/own; cp ${FONT} ~/own; fc-cache ~/own; ${written}`));

  expect(first).toBe("1\n0\n");
  expect(withOwnFont).toBe("1\n");
});

testComparing("what lies beside the settings stays hidden", async () => {
  await using box = gameBox();
  const settings = [".config/gtk-3.0/settings.ini", ".config/ibus/bus/address"];
  const personal = [
    ".config/gtk-3.0/bookmarks",
    ".config/gtk-3.0/servers",
    ".config/dconf/user",
    ".cache/ibus/libpinyin/user.conf",
    ".local/share/recently-used.xbel",
  ];
  for (const path of [...settings, ...personal]) box.write(`home/${path}`, `${path}\n`);

  const { stdout } = await inGame(box, `cd; cat ${[...settings, ...personal].join(" ")}`);

  expect(stdout.trimEnd().split("\n")).toEqual(settings);
});
