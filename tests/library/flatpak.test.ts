// In a sub-sandbox the command's supervisor is the portal's child, and not below the process that the library started.
import { expect } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { flatpak, flatpakSteam } from "../flatpak/rig.ts";
import { root, testNeeding } from "../support/needs.ts";
import { PROJECT } from "../support/sandbox.ts";

const PROGRAM = `import { run } from "/app/vessel.mjs";
const options = { name: "demo", offline: true, executable: "vessel", stdout: "pipe", gracePeriod: 50 };
for (const ending of ["kill", "dispose"]) {
  const child = run(["sh", "-c", "trap '' TERM; sleep 600 & echo $!; wait"], options);
  const pid = Number(new TextDecoder().decode((await child.stdout.getReader().read()).value));
  await (ending === "kill" ? child.kill("SIGKILL") : child[Symbol.asyncDispose]());
  const { signal } = await child;
  console.log(signal, await Bun.file(\`/proc/\${pid}/cmdline\`).text().then((words) => words || "gone", () => "gone"));
}
console.log((await run(["sh", "-c", "kill -USR1 $$"], options)).signal);
`;

testNeeding(root, flatpak)(
  "a command in a sub-sandbox of Flatpak is killed whole, and its signal is told",
  async () => {
    await using box = await flatpakSteam();
    cpSync(process.execPath, join(box.appFiles, "bin/bun"), { dereference: true });
    cpSync(join(PROJECT, "dist/package/mod.js"), join(box.appFiles, "vessel.mjs"));

    const { stdout, stderr } = await box.inSteam(["/app/bin/bun", "--eval", PROGRAM]);

    expect(stdout, stderr).toBe("SIGKILL gone\nSIGKILL gone\nSIGUSR1\n");
  },
);
