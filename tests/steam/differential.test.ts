// `vessel run` changes where a game's own files go, and nothing else: a probe starts without it, and then with it.
import { afterAll, expect } from "bun:test";
import { gameBox } from "../game/support.ts";
import { installSteam, shellWords, valve } from "../player/valve.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { fonts, furnishHome, mangoHud, PERSONAL, SETTINGS, vulkan } from "./desktop.ts";
import { DIFFERENCES } from "./differences.ts";
import { WAYS } from "./ways.ts";

const test = needs.testNeeding(valve, xServer, vulkan, fonts, mangoHud, needs.program("xprop"));
const box = gameBox();
afterAll(() => box[Symbol.asyncDispose]());

async function setUp() {
  const steam = await installSteam(box, {
    programs: ["/usr/lib/x86_64-linux-gnu/libfontconfig.so.1", "/usr/bin/uniq"],
  });
  const env = { ...(await furnishHome(steam)), ...(await startDisplay(box)) };
  async function probe({ run, container }) {
    // The shell stays, so that Vessel's parent is a process of the player's, as Steam is.
    const options = `${run ? shellWords([box.executable, "run", ...run, "--"]) : ""} %command%; exit`;
    const { status, stdout, stderr } = await steam.launch(["./probe.sh"], { options, container, env });
    expect(status, stderr).toBe(0);
    return Object.fromEntries(stdout.match(/.+/g).map((line) => /^([^=]*)=(.*)$/.exec(line).slice(1)));
  }
  const [bare, contained] = await Promise.all([probe({ container: false }), probe({ container: true })]);
  return { steam, probe, bare, contained };
}

let fixture = null;
const shared = () => (fixture ??= setUp());

test("without Vessel the probe finds all that the home holds", async () => {
  const { bare, contained } = await shared();

  for (const report of [bare, contained]) {
    expect(report).toMatchObject({
      "preload ubuntu12_64/gameoverlayrenderer.so": "yes",
      "preload mangohud/libMangoHud.so": "yes",
      "preload hacks/libpreload.so": "yes",
      "vulkan layer VK_LAYER_VALVE_steam_overlay_64": "1",
      "vulkan library overlay": "yes",
      "vulkan library fossilize": "yes",
      "vulkan library own layer": "yes",
      "vulkan library own driver": "yes",
      "vulkan devices": expect.stringContaining("llvmpipe"),
      "font new.ttf": "yes",
      "font old.ttf": "yes",
      "font for the player's alias": "DejaVu Serif",
      "file in DXVK_CONFIG_FILE": "dxvk.hud = 1",
      "socket X11": expect.stringMatching(/^:\d/),
      "socket Wayland": "run/wayland-1",
      "socket PulseAudio": "run/pulse/native",
      "socket PipeWire": "run/pipewire-0",
      "socket Discord": "run/discord-ipc-0",
      "socket session bus": "run/bus",
      ...Object.fromEntries([...SETTINGS, ...PERSONAL].map((name) => [`file ${name}`, `# ${name}`])),
    });
  }
});

for (const way of WAYS) {
  test(`with ${way.name}, each difference has its reason`, async () => {
    const { steam, probe, bare, contained } = await shared();
    const without = way.container ? contained : bare;
    const startsBefore = steam.traces().length;

    const report = await probe(way);

    const names = [...new Set([...Object.keys(without), ...Object.keys(report)])];
    const isExplained = (name) =>
      DIFFERENCES.some(
        ({ names, on, holds }) => names.includes(name) && on(way) && holds(report[name], without[name], box),
      );
    const unexplained = names.filter((name) => report[name] !== without[name] && !isExplained(name));
    expect(unexplained.map((name) => `${name}: ${without[name]} -> ${report[name]}`)).toEqual([]);
    expect(PERSONAL.filter((name) => `file ${name}` in report)).toEqual(way.sharesHome ? PERSONAL : []);
    expect(steam.traces().length - startsBefore).toBe(way.inner === "valve" ? 1 : 0);
  });
}
