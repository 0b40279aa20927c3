// What `npm test` runs: `bun test` with our arguments, and then a summary of what was skipped.
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { summarizeSkips } from "./support/skips.ts";
import { provideStandIns } from "./support/trees.ts";

const removeStandIns = provideStandIns();
const scratch = fs.mkdtempSync(join(tmpdir(), "vessel-test-"));
try {
  const log = join(scratch, "skips");
  fs.writeFileSync(log, "");
  const tests = spawn(process.execPath, ["test", "--parallel=3", ...process.argv.slice(2)], {
    env: { ...process.env, VESSEL_TEST_SKIP_LOG: log },
    stdio: "inherit",
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => tests.kill(signal));
  const [status] = await once(tests, "exit");
  process.exitCode = status ?? 1;
  console.log(`\n${summarizeSkips(fs.readFileSync(log, "utf8"))}`);
} finally {
  fs.rmSync(scratch, { recursive: true });
  removeStandIns();
}
