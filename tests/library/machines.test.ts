// The library's hold on machines, where it matters who calls: on a host of their own, which has to stay clean.
import { expect } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { EVERYONE, hostTest, ROOT } from "../machine/host.ts";
import { account, BOOKWORM, tree } from "../support/needs.ts";
import { PROJECT } from "../support/sandbox.ts";
import { RUNTIMES } from "./runtimes.ts";

/** The checkout may be closed to the caller, and so may a runtime in it. */
async function expectPassing(host, [runtime, ...flags], script, env = {}) {
  cpSync(join(PROJECT, "dist/package/mod.js"), host.path("game/vessel.mjs"));
  cpSync(join(import.meta.dirname, "on-host"), host.cwd, { recursive: true });
  cpSync(runtime, host.path("bin/runtime"), { dereference: true });
  const variables = { EXECUTABLE: host.executable, TREE: host.tree, ...env };

  const { status, stdout, stderr } = await host.run(["runtime", ...flags, script], { env: variables });

  expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: "done\n" });
}

for (const { name, run } of RUNTIMES) {
  const title = `machines are imported, listed, exported and removed on ${name}`;
  hostTest(EVERYONE, title, (host) => expectPassing(host, run, "store.mjs"), { needs: [account] });
}

hostTest(EVERYONE, "a machine that is killed or times out leaves nothing on the host", async (host) => {
  await expectPassing(host, [process.execPath], "killing.mjs");
});

hostTest(
  ROOT,
  "a booted machine has a console, and shuts down in order when it is disposed of",
  (host) => expectPassing(host, [process.execPath], "booting.mjs", { TREE: host.bookworm }),
  { needs: [tree(BOOKWORM)] },
);
