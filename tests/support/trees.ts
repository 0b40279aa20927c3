// Where the trees of the tests are. Tests never write to them.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { makeStandInTrees } from "./stand-in-trees.ts";

const TREES = process.env.VESSEL_TEST_TREES ?? "/var/cache/vessel-test";

/** The Debian trees that .ci/trees makes. */
export const BULLSEYE = join(TREES, "bullseye");
export const BOOKWORM = join(TREES, "bookworm");
export const TRIXIE = join(TREES, "trixie");
export const TRIXIE_MACHINE = join(TREES, "trixie-machine");
export const PLATFORM = join(TREES, "platform");

/** Makes the stand-ins, if they are needed and this run has none yet. Gives a function that removes them. */
export function provideStandIns() {
  if (process.env.VESSEL_TEST_STAND_INS || [BULLSEYE, BOOKWORM, TRIXIE].every(existsSync)) return () => {};
  const directory = makeStandInTrees();
  process.env.VESSEL_TEST_STAND_INS = directory;
  return () => {
    delete process.env.VESSEL_TEST_STAND_INS;
    removeTree(directory);
  };
}

export function treeOrStandIn(tree, standIn) {
  const standIns = process.env.VESSEL_TEST_STAND_INS;
  return standIns && !existsSync(tree) ? join(standIns, standIn) : tree;
}
