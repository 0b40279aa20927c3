import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PROJECT } from "../support/sandbox.ts";

/** A folder of lib/ may import from those before it. */
const LAYERS = [
  ...["sys", "cli", "plan", "cache", "tree", "lifetime"],
  ...["dbus", "running", "graphics", "adverb", "game-container", "launcher", "machine", "steam", "player"],
  ...["commands", "library"],
];
const LIB = join(PROJECT, "lib");
const sources = [...new Bun.Glob("**/*.ts").scanSync(LIB)];
const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);

function importsOf(source) {
  const specifiers = readFileSync(join(LIB, source), "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g);
  return Array.from(specifiers, (match) => join(dirname(source), match[1]));
}

test("every folder has a place in the order of layers", () => {
  expect(sources.filter((source) => layerOf(source) < 0)).toEqual([]);
});

test("imports point one way: commands, features, plan, sys", () => {
  const edges = sources.flatMap((source) => importsOf(source).map((target) => [source, target]));

  expect(edges.length).toBeGreaterThan(100);
  expect(edges.filter(([source, target]) => layerOf(target) > layerOf(source))).toEqual([]);
});
