import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import * as reference from "node:path";
import fc from "fast-check";
import { basename, dirname, join, relative } from "../../lib/sys/paths.ts";
import { PROJECT } from "../support/sandbox.ts";

const path = fc.string({ unit: fc.constantFrom("/", "/", ".", "..", "a", "b") });

test("path arithmetic agrees with node:path", () => {
  fc.assert(
    fc.property(path, path, (a, b) => {
      expect(join(a, b)).toBe(reference.join(a, b));
      expect(basename(a)).toBe(reference.basename(a));
      expect(join(dirname(a), ".")).toBe(reference.join(reference.dirname(a), "."));
      expect(relative(`/${a}`, `/${b}`)).toBe(reference.relative(`/${a}`, `/${b}`));
    }),
    { seed: 3, numRuns: 3000 },
  );
});

test("it keeps bytes that are not UTF-8, so lib/ uses it and not node:path", () => {
  const sources = [...new Bun.Glob("lib/**/*.ts").scanSync({ cwd: PROJECT, absolute: true })];

  expect(dirname(join("/caf\udce9", "./x"))).toBe("/caf\udce9");
  expect(sources.filter((source) => readFileSync(source, "utf8").includes('"node:path"'))).toEqual([]);
});
