// Which of the helper's files use which, as the linker sees it.
import { expect } from "bun:test";
import { join } from "node:path";
import { helperHeaders } from "../../scripts/helper-headers.ts";
import * as needs from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";

const hasTools = needs.succeeds(["sh", "-c", "command -v cc && command -v nm"]);
const compiledTest = needs.testNeeding(hasTools ? undefined : "it needs a C compiler and nm");

/** For each object file, those that define a function or a variable that it uses. */
function dependenciesIn(listing: string): Map<string, Set<string>> {
  const symbols = [...listing.matchAll(/^(\S+)\.o: (\S+) (\S)/gm)].map(([, file, name, type]) => ({
    file,
    name,
    type,
  }));
  const definers = new Map(symbols.filter(({ type }) => type !== "U").map(({ name, file }) => [name, file]));
  const dependencies = new Map(symbols.map(({ file }) => [file, new Set<string>()]));
  for (const { file, name, type } of symbols)
    if (type === "U" && definers.has(name)) dependencies.get(file).add(definers.get(name));
  return dependencies;
}

function cyclesIn(dependencies: Map<string, Set<string>>): string[] {
  const visited = new Set<string>();
  const visit = (file: string, path: string[]): string[] => {
    if (path.includes(file)) return [[...path.slice(path.indexOf(file)), file].join(" -> ")];
    if (visited.has(file)) return [];
    visited.add(file);
    return [...dependencies.get(file)].flatMap((next) => visit(next, [...path, file]));
  };
  return [...dependencies.keys()].flatMap((file) => visit(file, []));
}

compiledTest("no file of the helper uses another that uses it, directly or not", async () => {
  await using box = sandbox();
  for (const [name, text] of Object.entries(helperHeaders())) box.write(`game/${name}`, text);
  const script = 'cc -D_GNU_SOURCE -iquote . -iquote "$0" -c "$0"/*.c && nm --extern-only --portability -A *.o';

  const { status, stdout, stderr } = await box.run(["sh", "-c", script, join(PROJECT, "native")], { root: true });

  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const dependencies = dependenciesIn(stdout);
  expect(dependencies.get("main")).toContain("plan");
  expect(cyclesIn(dependencies)).toEqual([]);
});
