// The main job: a game of an older Debian, with the host's drivers and a home of its own.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { until } from "../support/child.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { containers, gameBox, PRIVATE, PRIVATE_HOME, processesIn, RUNTIME } from "./support.ts";

const mesa = needs.file("/usr/lib/x86_64-linux-gnu/dri/swrast_dri.so");
const test = needs.testNeeding(containers, needs.tree(needs.BULLSEYE), xServer, mesa, needs.program("xwd"));

/** A dump ends in its pixels, of four bytes each. */
async function colourCount(box, env) {
  const { bytes } = await box.run(["xwd", "-root", "-silent"], { env });
  const colours = new Set();
  for (let at = bytes.length - 4; at >= 0; at -= 4) colours.add(bytes.readUInt32LE(at));
  return colours.size;
}

test("neverball draws with the host's Mesa, saves in its private home, and stops cleanly on SIGTERM", async () => {
  await using box = gameBox();
  const env = { ...(await startDisplay(box)), PRESSURE_VESSEL_GENERATE_LOCALES: undefined };
  box.write("home/diary", "private");
  const cwd = box.mkdir("neverball");

  const game = box.start([box.executable, "wrap", RUNTIME, ...PRIVATE, "--", "/usr/games/neverball"], { env, cwd });
  await until(
    async () => (await colourCount(box, env)) > 5000,
    () => `a picture: ${game.stderr}`,
  );

  const [pid] = processesIn(cwd).filter((each) => each !== game.pid);
  const libraries = readFileSync(`/proc/${pid}/maps`, "utf8");
  expect(libraries).toMatch(/\/run\/host\/usr\/lib\/\S+_dri\.so/);
  expect(libraries).toMatch(/ \/usr\/lib\/\S+\/libSDL2-/);
  expect(box.exists(`/proc/${pid}/root${box.home}/.config`)).toBe(true);
  expect(box.exists(`/proc/${pid}/root${box.home}/diary`)).toBe(false);
  expect(box.exists(`/proc/${pid}/root${box.home}/.Xauthority`)).toBe(false);

  game.kill("SIGTERM");

  // SDL turns the signal into a request to quit, on which the game writes its settings.
  expect((await game.result).status).toBe(0);
  expect(box.read(`${PRIVATE_HOME}/.neverball/neverballrc`)).toContain("fullscreen");
  expect(box.list("home")).toEqual([".Xauthority", ".cache", ".var", "diary"]);
  expect(processesIn(cwd)).toEqual([]);
});
