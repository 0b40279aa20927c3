// tsc sees to it that every code has a row. This test looks the other way.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ERROR_CODES } from "../../lib/cli/error-codes.ts";
import { PROJECT } from "../support/sandbox.ts";

test("every code in the table is used", () => {
  const files = [...new Bun.Glob("lib/**/*.ts").scanSync(PROJECT)].filter((path) => !path.endsWith("error-codes.ts"));
  const sources = files.map((path) => readFileSync(join(PROJECT, path), "utf8")).join("");

  expect(Object.keys(ERROR_CODES).filter((code) => !sources.includes(`"${code}"`))).toEqual([]);
});
