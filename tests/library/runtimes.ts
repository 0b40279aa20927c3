// The JavaScript runtimes that Vessel runs on. Node 20 cannot read TypeScript, so it gets the package's build.
import { join } from "node:path";
import { PROJECT } from "../support/sandbox.ts";

export const TOOLS = join(PROJECT, "node_modules/.bin");

export const RUNTIMES = [
  { name: "Node", run: [Bun.which("node")], module: "dist/package/mod.js", cli: "dist/package/cli.js" },
  { name: "Deno", run: [join(TOOLS, "deno"), "run", "--allow-all", "--quiet"], module: "mod.ts", cli: "cli.ts" },
  { name: "Bun", run: [process.execPath], module: "mod.ts", cli: "cli.ts" },
];

/** The checkout may be in a directory that the player cannot enter, so what runs from it keeps our own user. */
export const FROM_CHECKOUT = { root: true };
