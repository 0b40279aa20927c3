// The JavaScript runtimes that Vessel runs on. Node 20 cannot read TypeScript, so it gets the package's build.
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { PROJECT } from "../support/sandbox.ts";

export const TOOLS = join(PROJECT, "node_modules/.bin");

export const RUNTIMES = [
  { name: "Node", run: [Bun.which("node")], module: "dist/package/mod.js", cli: "dist/package/cli.js" },
  { name: "Deno", run: [join(TOOLS, "deno"), "run", "--allow-all", "--quiet"], module: "mod.ts", cli: "cli.ts" },
  { name: "Bun", run: [process.execPath], module: "mod.ts", cli: "cli.ts" },
];

/** The checkout may be in a directory that the player cannot enter, so what runs from it keeps our own user. */
export const FROM_CHECKOUT = { root: true };

/** Copies the checkout's and the package's code, and leaves the executable out. Returns the copy's path. */
export function copySources(box, path = "sources") {
  const filter = (source) => basename(source) !== "vessel";
  for (const name of ["lib", "mod.ts", "cli.ts", "package.json", "deno.json", "dist/package"])
    cpSync(join(PROJECT, name), box.path(path, name), { recursive: true, filter });
  for (const name of ["koffi", "@koromix", "smol-toml"])
    cpSync(join(PROJECT, "node_modules", name), box.path(path, "node_modules", name), { recursive: true });
  return box.path(path);
}
