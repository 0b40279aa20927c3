// The process is stopped at a chosen system call by strace, so each moment is hit whatever the machine's load.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { addGame, appBlock, configPath, layOutSteam, localConfig } from "./steam.ts";
import { isKilledAt, momentsOf, tracedCalls } from "./tracing.ts";
import { snapshot } from "./tree.ts";

const test = needs.testNeeding(needs.program("strace"));

function seededRounds(moments, count) {
  return fc.sample(fc.tuple(fc.constantFrom(...moments), fc.constantFrom("KILL", "TERM")), { seed: 9, numRuns: count });
}

test("steam enable and disable, killed at any moment, leave the old file or the new, and no debris", async () => {
  await using box = sandbox();
  const original = localConfig(appBlock(440, "-novid"));
  layOutSteam(box, original);
  const [enable, disable] = ["enable", "disable"].map((verb) => ["steam", verb, "--all"]);
  const enabling = seededRounds(await momentsOf(box, enable), 75);
  const enabled = box.read(configPath());
  const disabling = seededRounds(await momentsOf(box, disable), 75);

  const seen = new Set();
  let kills = 0;
  for (const [round, moment] of enabling.entries()) {
    for (const [words, [when, signal], result] of [
      [enable, moment, enabled],
      [disable, disabling[round], original],
    ]) {
      if (await isKilledAt(box, words, when, signal)) kills++;
      seen.add(box.read(configPath()));
      await box.vessel(words);
      expect(box.read(configPath())).toBe(result);
    }
    expect(box.list(dirname(configPath())).filter((name) => !name.startsWith("localconfig.vdf"))).toEqual([]);
  }
  expect(seen).toEqual(new Set([original, enabled]));
  expect(kills).toBeGreaterThan(110);
});

test("install, killed at any moment, leaves no broken program, and the next one finishes the job", async () => {
  await using box = sandbox();
  layOutSteam(box);
  for (const path of [".local/bin", ".local/share/man/man1"]) box.mkdir(`home/${path}`);
  const words = ["install", "--compat-tool"];
  const moments = await momentsOf(box, words);
  const installed = snapshot(box.home);
  const program = "home/.steam/vessel.d/bin/vessel";
  const whole = readFileSync(box.executable);
  const withoutManifest = (tree) => JSON.stringify(tree).replace(/"manifest.json":"[^"]*"/, "");

  let kills = 0;
  // Most moments belong to the many manual pages, so the first ones, around the program, are all taken.
  for (const [when, signal] of [
    ...moments.slice(0, 30).map((moment) => [moment, "KILL"]),
    ...seededRounds(moments, 30),
  ]) {
    await box.vessel(["uninstall"]);
    if (await isKilledAt(box, words, when, signal)) kills++;
    if (box.exists(program)) expect(readFileSync(box.path(program)).equals(whole)).toBe(true);
    expect((await box.vessel(words)).status).toBe(0);
    expect(JSON.parse(withoutManifest(snapshot(box.home)))).toEqual(JSON.parse(withoutManifest(installed)));
  }
  expect(kills).toBeGreaterThan(45);
});

test("ten times the games take at most ten times the system calls", async () => {
  const counts = [];
  for (const games of [100, 1000]) {
    await using box = sandbox();
    const ids = Array.from({ length: games }, (_, index) => 1000 + index);
    layOutSteam(box, localConfig(ids.map((id) => appBlock(id)).join("")));
    for (const id of ids) addGame(box, id, `Game ${id}`);
    counts.push((await tracedCalls(box, ["steam", "enable", "--all"], "%file,%desc")).length);
    expect(box.read(configPath()).match(/LaunchOptions/g)).toHaveLength(games + 2);
  }
  expect(counts[1]).toBeLessThanOrEqual(10 * counts[0]);
});
