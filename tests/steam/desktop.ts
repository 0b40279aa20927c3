// A home as a desktop and Steam leave it, and the desktop's services.
import * as fs from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { compile } from "../game/support.ts";
import * as needs from "../support/needs.ts";

const FONTS = "/usr/share/fonts/truetype/dejavu";
export const MANGOHUD = "/usr/$LIB/mangohud/libMangoHud.so";

export const vulkan = needs.program("vulkaninfo") ?? needs.file("/usr/share/vulkan/icd.d/lvp_icd.x86_64.json");
export const fonts = needs.program("fc-list", "fc-match") ?? needs.file(FONTS);
export const mangoHud = needs.file(MANGOHUD.replace("$LIB", "lib/x86_64-linux-gnu"));

/** Kept apart from the product's own table, so that a row which goes missing there is noticed. */
export const SETTINGS = `config/MangoHud/MangoHud.conf config/vkBasalt/vkBasalt.conf config/lsfg-vk/conf.toml
  config/openvr/openvrpaths.vrpath config/pulse/client.conf config/pipewire/client.conf.d/latency.conf
  config/alsoft.conf config/protonfixes/localfixes/440.py config/user-dirs.dirs config/mimeapps.list
  config/gtk-3.0/settings.ini data/icons/Pointer/cursors/left_ptr data/vulkan/settings.d/vk_layer_settings.txt
  ~/.icons/default/index.theme ~/.drirc ~/.XCompose ~/.asoundrc ~/.alsoftrc ~/.nv/nvidia-application-profiles-rc
  ~/.steam/root/config/config.vdf ~/.steam/sdk64/steamclient.so`.split(/\s+/);
export const PERSONAL = ["~/Documents/diary", "~/.ssh/config", "config/browser/history", "data/OtherGame/save"];

function inHome(name) {
  const bases = { "~": "home", config: "home/.config", data: "home/.local/share" };
  return name.replace(/^[^/]*/, (base) => bases[base]);
}

/** A socket that answers with its own name. */
export async function serveName(box, name) {
  const path = join(box.mkdir(dirname(name)), name.split("/").at(-1));
  const server = createServer((connection) => connection.on("error", () => {}).end(name)).listen(path);
  box.onDispose(() => server.close());
  await new Promise((resolve) => server.on("listening", resolve));
  fs.chmodSync(path, 0o777);
  return path;
}

/** A game brings its own programs, so they are the same whatever the runtime. */
export async function addPrograms({ box, game }) {
  for (const name of ["vulkaninfo", "fc-list", "fc-match", "xprop"])
    box.write(join(game, name), fs.readFileSync(`/usr/bin/${name}`), 0o755);
  box.write(join(game, "probe.sh"), fs.readFileSync(join(import.meta.dirname, "probe.sh")), 0o755);
  await compile(box, join(game, "dial"), fs.readFileSync(join(import.meta.dirname, "dial.c")));
}

/** It prints "loaded" and `name` when it is. */
export function loudLibrary(box, path, name, ...flags) {
  const source = `int dprintf(int, const char *, ...);
    __attribute__((constructor)) static void announce(void) { dprintf(2, "\\nloaded ${name}\\n"); }`;
  return compile(box, path, source, "-shared", "-fPIC", ...flags);
}

export function addLayer(box, name, library, more = {}) {
  const layer = {
    ...{ name, type: "GLOBAL", library_path: library, description: name },
    ...{ api_version: "1.3.0", implementation_version: "1", disable_environment: { [`DISABLE_${name}`]: "1" } },
    ...more,
  };
  const manifest = JSON.stringify({ file_format_version: "1.0.0", layer });
  box.write(`home/.local/share/vulkan/implicit_layer.d/${name}.json`, manifest);
}

export function addDriver(box, path, library) {
  const ICD = { library_path: library, api_version: "1.3.0" };
  return box.write(path, JSON.stringify({ file_format_version: "1.0.0", ICD }));
}

async function addVulkan({ box, root }) {
  const [overlay, fossilize, own, driver] = await Promise.all([
    loudLibrary(box, `${root}/ubuntu12_64/steamoverlayvulkanlayer.so`, "overlay"),
    loudLibrary(box, `${root}/ubuntu12_64/libVkLayer_steam_fossilize.so`, "fossilize"),
    loudLibrary(box, "home/.local/lib/libVkLayer_own.so", "own layer"),
    loudLibrary(box, "home/mesa/lib/libvulkan_own.so", "own driver"),
  ]);
  const enabled = { enable_environment: { ENABLE_VK_LAYER_VALVE_steam_overlay_1: "1" } };
  addLayer(box, "VK_LAYER_VALVE_steam_overlay_64", overlay, enabled);
  addLayer(box, "VK_LAYER_VALVE_steam_fossilize_64", fossilize);
  addLayer(box, "VK_LAYER_OWN_relative", own.replace(`${box.home}/.local`, "../../.."));
  addDriver(box, "home/.local/share/vulkan/icd.d/own.json", driver);
}

function addFonts(box) {
  box.write("home/.local/share/fonts/new.ttf", fs.readFileSync(`${FONTS}/DejaVuSerif.ttf`));
  box.write("home/.fonts/old.ttf", fs.readFileSync(`${FONTS}/DejaVuSansMono.ttf`));
  const alias = "<alias><family>PlayersChoice</family><prefer><family>DejaVu Serif</family></prefer></alias>";
  // As a manager of dotfiles leaves it.
  const settings = box.write("home/dotfiles/fonts.conf", `<fontconfig>${alias}</fontconfig>`);
  box.symlink(settings, "home/.config/fontconfig/fonts.conf");
}

/** Gives the variables of the player's session, with Steam's preloads and two of the player's. */
export async function furnishHome(steam) {
  const { box } = steam;
  box.symlink(box.mkdir(`${steam.root}/linux64`), "home/.steam/sdk64");
  for (const name of [...SETTINGS, ...PERSONAL]) box.write(inHome(name), `# ${name}`);
  box.write(`${steam.game}/file-names`, [...SETTINGS, ...PERSONAL].join("\n"));
  addFonts(box);
  const sockets = ["wayland-1", "pulse/native", "pipewire-0", "discord-ipc-0", "bus"];
  const [preload] = await Promise.all([
    compile(box, "home/hacks/libpreload.so", "int hack;", "-shared"),
    box.run(["mkfifo", `${box.home}/.steam/steam.pipe`]),
    addVulkan(steam),
    addPrograms(steam),
    ...sockets.map((name) => serveName(box, `run/${name}`)),
  ]);
  return {
    LD_PRELOAD: `${steam.env.LD_PRELOAD}:${MANGOHUD}:${preload}`,
    WAYLAND_DISPLAY: "wayland-1",
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${box.runtimeDirectory}/bus`,
    MANGOHUD_CONFIGFILE: box.write("home/tuning/hud.conf", "fps"),
    DXVK_CONFIG_FILE: box.write("home/dxvk.conf", "dxvk.hud = 1"),
    SDL_GAMECONTROLLERCONFIG_FILE: box.write("home/pads/map.txt", "pad"),
    LANG: "C.UTF-8",
    XDG_CURRENT_DESKTOP: "KDE",
    XCURSOR_THEME: "Pointer",
  };
}
