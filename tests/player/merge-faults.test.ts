// Each command that moves saves is killed before every system call that changes a file, and then run again.
import { expect } from "bun:test";
import { rmSync } from "node:fs";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { filesIn, PRIVATE, writeSaves } from "./saves.ts";
import { isKilledAt, momentsOf } from "./tracing.ts";

const test = needs.testNeeding(needs.program("strace"), needs.userNamespaces);
/** If the newest private file were copied first, a second run would find the real side newer. */
const STORED = { a: ["private a", 40], b: ["private b", 10], "c/d": ["private d", 11], e: ["private e", 12] };
const REAL = { a: ["real a", 20], b: ["real b", 30], c: ["real c", 21], "e/f": ["real f", 22], g: ["real g", 23] };
const CONTENTS = [STORED, REAL].flatMap((files) => Object.values(files).map(([content]) => content));

function layOut(box) {
  rmSync(box.home, { recursive: true });
  writeSaves(box, "home/.g", REAL);
  writeSaves(box, `${PRIVATE}/.g`, STORED);
}

const changesSaves = ({ call, line }) =>
  (call !== "openat" || line.includes("O_CREAT")) && !/ENOENT|logs|cache/.test(line);

for (const words of [
  ["home", "export", "game"],
  ["home", "adopt", "--replace", "game", "~/.g"],
  ["run", "--name=game", "--share=~/.g", "--", "true"],
]) {
  test(`${words.join(" ")}, killed at any moment, loses nothing, and a second run has the same result`, async () => {
    await using box = sandbox();
    const sides = () => [filesIn(box, "home/.g"), filesIn(box, `${PRIVATE}/.g`)];
    const expectAllKept = () => expect(Object.values(filesIn(box, "home"))).toEqual(expect.arrayContaining(CONTENTS));
    layOut(box);
    const all = await momentsOf(box, words);
    // A launch goes on after the merge, whose last step is to mark its backup as finished.
    const moments = all
      .slice(0, all.findLastIndex(({ line }) => line.includes("/unfinished")) + 1)
      .filter(changesSaves);
    const result = sides();

    let kills = 0;
    for (const moment of moments) {
      layOut(box);
      if (await isKilledAt(box, words, moment, "KILL")) kills++;
      expectAllKept();
      expect((await box.vessel(words)).status).toBe(0);
      expect(sides()).toEqual(result);
      expectAllKept();
    }
    expect(kills).toBeGreaterThan(30);
  });
}
