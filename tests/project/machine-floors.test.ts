// lib/machine has three floors: settings, the topics, and the folder that puts them in order and runs them.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { PROJECT } from "../support/sandbox.ts";

/** A folder may import from those before it. */
const FOLDERS = [
  "settings",
  ...["security", "users", "mounts", "cgroups", "root", "image", "network", "systemd", "payload", "console"],
  "store",
  "run",
];
const MACHINE = join(PROJECT, "lib/machine");
const sources = [...new Bun.Glob("**/*.ts").scanSync(MACHINE)];
const read = (source) => readFileSync(join(MACHINE, source), "utf8");
const placeOf = (path) => FOLDERS.indexOf(path.split("/")[0]);

test("every file of lib/machine is on one of the floors, and imports only from below", () => {
  const edges = sources.flatMap((source) =>
    Array.from(read(source).matchAll(/(?:from |import\()"(\.[^"]+)"/g), ([, path]) => [
      source,
      join(dirname(source), path),
    ]),
  );

  expect(sources.filter((source) => placeOf(source) < 0)).toEqual([]);
  expect(edges.length).toBeGreaterThan(100);
  expect(edges.filter(([source, target]) => placeOf(target) > placeOf(source))).toEqual([]);
});

test("no topic takes all the settings or all the options", () => {
  const topics = sources.filter((source) => !/^(settings|run)\//.test(source));

  expect(topics.filter((source) => /: (MachineSettings|SpawnFlags)\b(?!\[)/.test(read(source)))).toEqual([]);
});
