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
const NATIVE = join(PROJECT, "native");
const sources = [...new Bun.Glob("**/*.ts").scanSync(LIB)];
const layerOf = (path: string): number => LAYERS.indexOf(path.split("/")[0]);

type Edge = [source: string, target: string];

function edgesIn(folder: string, files: string[], pattern: RegExp): Edge[] {
  return files.flatMap((source) => {
    const specifiers = readFileSync(join(folder, source), "utf8").matchAll(pattern);
    return Array.from(specifiers, (match): Edge => [source, join(dirname(source), match[1])]);
  });
}

/** Imports of values and of types, static and dynamic. */
const imports = edgesIn(LIB, sources, /(?:from |import |import\(\s*)"(\.[^"]+)"/g);

/** An edge as the deepest folder that holds both of its ends sees it: from one of its files or subfolders to another. */
function betweenSiblings([source, target]: Edge): Edge {
  const [from, to] = [source.split("/"), target.split("/")];
  const depth = from.findIndex((name, index) => name !== to[index]) + 1;
  return [from.slice(0, depth).join("/"), to.slice(0, depth).join("/")];
}

/** One circle for each edge that closes one, so none only if the graph has none. */
function circlesIn(edges: Edge[]): string[] {
  const outgoing = Map.groupBy(edges, ([source]) => source);
  const finished = new Set<string>();
  const circles = new Set<string>();
  function visit(node: string, trail: string[]): void {
    if (trail.includes(node)) circles.add([...trail.slice(trail.indexOf(node)), node].join(" -> "));
    else if (!finished.has(node)) {
      for (const [, target] of outgoing.get(node) ?? []) visit(target, [...trail, node]);
      finished.add(node);
    }
  }
  for (const node of outgoing.keys()) visit(node, []);
  return [...circles];
}

test("every folder has a place in the order of layers", () => {
  expect(sources.filter((source) => layerOf(source) < 0)).toEqual([]);
});

test("imports point one way: commands, features, plan, sys", () => {
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(([source, target]) => layerOf(target) > layerOf(source))).toEqual([]);
});

// A circle of files is also one among the children of the deepest folder that holds all of them.
test("no files, and no subfolders of a folder, import each other in a circle", () => {
  const edges = imports.map(betweenSiblings);

  expect(circlesIn(edges)).toEqual([]);
});

test("the helper's modules, each a C file and its header, do not include each other in a circle", () => {
  const files = [...new Bun.Glob("**/*.{c,h}").scanSync(NATIVE)];
  const moduleOf = (file: string): string => file.replace(/\.[ch]$/, "");
  const edges = edgesIn(NATIVE, files, /^#include "([^"]+)"/gm)
    .map(([source, target]): Edge => [moduleOf(source), moduleOf(target)])
    .filter(([source, target]) => source !== target);

  expect(edges.length).toBeGreaterThan(5);
  expect(circlesIn(edges)).toEqual([]);
});
