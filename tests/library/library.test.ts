import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  account,
  MACHINE_TREE,
  program,
  RUNTIME_CODENAME,
  RUNTIME_TREE,
  testNeeding,
  userNamespaces,
} from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { copySources, FROM_CHECKOUT, RUNTIMES, TOOLS } from "./runtimes.ts";

const SUITE = [...new Bun.Glob("suite/*.js").scanSync({ cwd: import.meta.dirname, absolute: true })].sort();
const CASES = SUITE.flatMap((file) => readFileSync(file, "utf8").match(/^Deno\.test\(/gm) ?? []).length;
const DENO_TEST = [join(TOOLS, "deno"), "test", "--allow-all", "--no-check", "--reporter=tap"];
const WAYS = { "its executable": () => PROJECT, "its sources": copySources };

for (const { name, run, module, cli } of RUNTIMES) {
  for (const [way, rootOf] of Object.entries(WAYS)) {
    testNeeding(
      userNamespaces,
      account,
      program("dbus-daemon"),
    )(`the library's suite passes on ${name}, with ${way}`, async () => {
      await using box = sandbox();
      const runner = name === "Deno" ? DENO_TEST : [...run, join(import.meta.dirname, "shim-runner.js")];
      const env = {
        VESSEL_MODULE: join(rootOf(box), module),
        EXECUTABLE: box.executable,
        TREE: MACHINE_TREE,
        NO_COLOR: "1",
      };

      const { stdout, stderr, status } = await box.run([...runner, ...SUITE], { ...FROM_CHECKOUT, env });

      expect(status, stdout + stderr).toBe(0);
      expect(stdout.match(/^ok /gm)).toHaveLength(CASES);
    });
  }

  testNeeding(userNamespaces)(`the command line starts a container on ${name}`, async () => {
    await using box = sandbox();
    const words = ["wrap", `--runtime=${RUNTIME_TREE}`, "--", "sh", "-c", "cat /usr/lib/os-release; exit 7"];

    const { stdout, stderr, status } = await box.run([...run, join(PROJECT, cli), ...words], FROM_CHECKOUT);

    expect(status, stderr).toBe(7);
    expect(stdout).toContain(`VERSION_CODENAME=${RUNTIME_CODENAME}`);
  });
}
