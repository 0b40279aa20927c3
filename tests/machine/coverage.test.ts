// A new option of spawn needs a row in the manual and a test that uses it.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SPAWN_OPTIONS } from "../../lib/machine/settings/options/table.ts";
import { PROJECT } from "../support/sandbox.ts";

/** Here an option is only compared with something else, which does not show what it does. */
const NOT_OF_BEHAVIOUR = /(coverage|differential|settings-file)\.test\.ts$/;

const read = (path) => readFileSync(join(PROJECT, path), "utf8");
const spellingsOf = ({ flag, opposite = [], aliases = [], shorthands = {} }) =>
  [flag, opposite, aliases, Object.keys(shorthands)].flat();
const OPTIONS = Object.values(SPAWN_OPTIONS);

/** Without comments and titles, in which an option is only spoken of. */
function testCode() {
  const paths = [...new Bun.Glob("tests/{machine,network,image,oci,registration,guest}/*.ts").scanSync(PROJECT)];
  const lines = paths.filter((path) => !NOT_OF_BEHAVIOUR.test(path)).flatMap((path) => read(path).split("\n"));
  return lines.filter((line) => !/^\s*(\/\/|\/\*|(describe|test|hostTest)\()/.test(line)).join("\n");
}

test("every option of spawn is used by a test of behaviour", () => {
  const words = new Set(testCode().match(/(?<![\w-])--?[A-Za-z][\w-]*/g));
  const untested = OPTIONS.filter((option) => !spellingsOf(option).some((spelling) => words.has(spelling)));

  expect(untested.map(({ flag }) => flag)).toEqual([]);
});

test("the manual's table has every spelling of every option, and no other", () => {
  const [, table] = read("docs/nspawn.md").split(/^## .*/m);
  const firstCells = table.match(/^\|[^|]*/gm).join("");

  expect(firstCells.match(/(?<=`)-[\w-]+/g).sort()).toEqual(OPTIONS.flatMap(spellingsOf).sort());
});
