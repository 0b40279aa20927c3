// The table of the desktop's files, held against its page and against real libraries.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DESKTOP_FILES } from "../../lib/container/desktop/settings-table.ts";
import { gameBox } from "../game/support.ts";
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
