// Limits: each side has up to six small files, two levels deep, with three names and five times, so that names and
// times collide often. There are no links and no failures here, and only one file system.
import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import fc from "fast-check";
import { exportHome } from "../../lib/player/homes/export.ts";
import { uncover } from "../../lib/player/homes/uncover.ts";
import { sandbox } from "../support/sandbox.ts";
import { BACKUPS, filesIn, PRIVATE, writeSaves } from "./saves.ts";
import { snapshot } from "./tree.ts";

const RUNS = { numRuns: 150, seed: 13 };
const path = fc.array(fc.constantFrom("a", "b", "c"), { minLength: 1, maxLength: 2 }).map((names) => names.join("/"));
const file = fc.tuple(fc.oneof(fc.constantFrom("", "same"), fc.uuid()), fc.integer({ min: 1, max: 5 }));
const side = fc
  .dictionary(path, file, { maxKeys: 6 })
  .map((files) => Object.fromEntries(Object.entries(files).filter(([name]) => name.length === 1 || !files[name[0]])));

const MERGES = {
  export: (box, isDryRun) => exportHome("game", new Map([["HOME", box.home]]), { isDryRun }),
  uncover: (box, isDryRun) =>
    uncover({
      key: "game",
      stored: box.path(PRIVATE, ".g"),
      real: box.path("home/.g"),
      environment: new Map([["HOME", box.home]]),
      isDryRun,
    }),
};

function forAllSides(check) {
  const property = fc.asyncProperty(side, side, async (real, stored) => {
    await using box = sandbox();
    box.mkdir(PRIVATE);
    writeSaves(box, "home/.g", real);
    writeSaves(box, `${PRIVATE}/.g`, stored);
    check(box, real, stored);
  });
  return fc.assert(property, RUNS);
}

const withContent = (files) => Object.entries(files).filter(([, [content]]) => content !== "");

for (const [name, merge] of Object.entries(MERGES)) {
  test(`${name}: each file is afterwards in the real folder or in a backup, under its own name`, () =>
    forAllSides((box, real, stored) => {
      merge(box, false);
      const backups = Object.entries(filesIn(box, BACKUPS)).map(([path, text]) => [path.split("/.g/")[1], text]);
      const kept = [...Object.entries(filesIn(box, "home/.g")), ...backups];
      for (const [path, [content]] of [real, stored].flatMap(withContent)) expect(kept).toContainEqual([path, content]);
    }));

  test(`${name}: all files that differ come from the side with the newest, and no real name is lost to a gap`, () =>
    forAllSides((box, real, stored) => {
      const newest = (one, other) =>
        Math.max(...withContent(one).map(([path, [content, time]]) => (other[path]?.[0] === content ? 0 : time)));
      const winner = newest(stored, real) > newest(real, stored) ? stored : real;
      merge(box, false);
      const result = filesIn(box, "home/.g");
      for (const [path, [content]] of withContent(winner)) expect(result[path]).toBe(content);
      for (const [path, [content]] of withContent(real))
        if (!Object.keys(stored).some((other) => other[0] === path[0])) expect(result[path]).toBe(content);
    }));

  test(`${name}: a dry run changes nothing, and neither does a second run after the player has deleted the saves`, () =>
    forAllSides((box) => {
      const before = snapshot(box.home);
      const announced = merge(box, true);
      expect(snapshot(box.home)).toEqual(before);
      expect(merge(box, false)).toHaveLength(announced.length);
      rmSync(box.path("home/.g"), { recursive: true, force: true });
      const after = snapshot(box.home);
      expect([merge(box, false), snapshot(box.home)]).toEqual([[], after]);
    }));
}
