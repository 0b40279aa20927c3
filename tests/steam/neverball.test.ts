// From `vessel steam enable` to a picture: a real game, with Debian's MangoHud as the player has set it up.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { gameBox, PRIVATE_HOME, processesIn } from "../game/support.ts";
import { appBlock, configPath, localConfig } from "../player/steam.ts";
import { APP_ID, installSteam, valve } from "../player/valve.ts";
import { until } from "../support/child.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { mangoHud } from "./desktop.ts";

const libraries = needs.file("/usr/lib/x86_64-linux-gnu/libSDL2_ttf-2.0.so.0");
const test = needs.testNeeding(valve, needs.tree(needs.BULLSEYE), xServer, mangoHud, libraries, needs.program("xwd"));
const NEVERBALL = "/usr/games/neverball";
const SHARE = `${needs.BULLSEYE}/usr/share`;
/** Neither the game nor MangoHud's own defaults have this colour. */
const BACKGROUND = 0xff00fe;

/** How many pixels have each colour. A dump ends in its pixels, of four bytes each. */
async function histogram(box, env) {
  const { bytes } = await box.run(["xwd", "-root", "-silent"], { env });
  const counts = new Map();
  for (let at = bytes.length - 4; at >= 0; at -= 4) {
    const colour = bytes.readUIntLE(at, 3);
    counts.set(colour, (counts.get(colour) ?? 0) + 1);
  }
  return counts;
}

for (const [container, flags] of Object.entries({ "Valve's": [], our: ["--container=vessel"] })) {
  test(`neverball draws in ${container} container, under MangoHud with the player's settings`, async () => {
    await using box = gameBox();
    const steam = await installSteam(box, { programs: [NEVERBALL] });
    const display = await startDisplay(box);
    const program = box.write(`${steam.game}/neverball`, readFileSync(needs.BULLSEYE + NEVERBALL), 0o755);
    box.write(
      "home/.config/MangoHud/MangoHud.conf",
      `background_color=${BACKGROUND.toString(16)}\nbackground_alpha=1\n`,
    );
    box.write(configPath(), localConfig(appBlock(APP_ID, "mangohud --dlsym %command%")));
    expect((await box.vessel(["steam", "enable", ...flags, `${APP_ID}`])).status).toBe(0);

    const env = { ...display, STEAM_COMPAT_MOUNTS: `${steam.depot}:${SHARE}` };
    const game = steam.start([program, "--data", `${SHARE}/games/neverball`], { env });
    box.onDispose(() => box.vessel(["stop", `${APP_ID}`]));
    async function isDrawn() {
      expect(game.isRunning, game.stderr).toBe(true);
      const counts = await histogram(box, display);
      return counts.size > 5000 && counts.get(BACKGROUND) > 10_000;
    }
    await until(isDrawn, () => `the game with MangoHud's panel: ${game.stderr}`);

    const pid = processesIn(steam.game).find((each) => readFileSync(`/proc/${each}/comm`, "utf8") === "neverball\n");
    expect(readFileSync(`/proc/${pid}/maps`, "utf8")).toContain("ubuntu12_64/gameoverlayrenderer.so");
    expect(steam.traces()).toHaveLength(flags.length === 0 ? 1 : 0);

    // SDL turns the signal into a request to quit, on which the game writes its settings.
    process.kill(pid, "SIGTERM");
    expect((await game.result).status).toBe(0);
    expect(box.read(`${PRIVATE_HOME.replace(/\d+$/, APP_ID)}/.neverball/neverballrc`)).toContain("fullscreen");
    expect(box.exists("home/.neverball")).toBe(false);
  });
}
