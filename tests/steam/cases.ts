// Runs one situation on each way of starting a game.
import { expect } from "bun:test";
import { gameBox } from "../game/support.ts";
import { installSteam, shellWords, valve, withoutLoaderNoise } from "../player/valve.ts";
import * as needs from "../support/needs.ts";
import { WAYS } from "./ways.ts";

/**
 * A row has a `title`, and `arrange(steam)`, which gives a launch as for `startOn` and the `stdout` that is expected
 * of it, with a `status` if that is not 0. Where one launch is not enough, `act(way)` takes its place.
 */
export function testOnEachWay(rows) {
  for (const { title, needs: more = [], layout, on = () => true, arrange } of rows) {
    needs.testNeeding(valve, ...more)(title, async () => {
      await using box = gameBox();
      const steam = await installSteam(box, layout);
      const launch = await arrange(steam);
      const { stdout, status = 0, act = (way) => startOn(steam, way, launch).result } = launch;
      const faults = [];
      for (const way of WAYS.filter(on)) {
        const result = await act(way);
        if (result.status !== status || result.stdout !== stdout)
          faults.push(`${way.name}: status ${result.status}\n${result.stdout}\n${withoutLoaderNoise(result.stderr)}`);
        // A failure of our container would otherwise pass, since Valve's then runs.
        if (way.inner !== "valve" && steam.traces().length > 0) faults.push(`${way.name}: Valve's container ran`);
        steam.forgetTraces();
      }
      expect(faults, `Each way is to give status ${status} and ${JSON.stringify(stdout)}`).toEqual([]);
    });
  }
}

/** The game is `argv`, or a shell's `script`. `before` are words ahead of Vessel's, and `after` is text at the end. */
export function startOn(steam, way, launch) {
  const { script, argv = ["sh", "-ec", script], before = [], executable = steam.box.executable, after = "" } = launch;
  const options = `exec ${shellWords([...before, executable, "run", ...way.run])} -- %command% ${after}`;
  return steam.start(argv, { options, container: way.container, reaper: launch.reaper, env: launch.env });
}
