import assert from "node:assert/strict";
import process from "node:process";
import { spawn } from "./vessel.mjs";

const own = { executable: process.env.EXECUTABLE, directory: process.env.TREE, ephemeral: true };
const STUBBORN = ["sh", "-c", "trap : TERM; echo ready; while :; do sleep 1 & wait; done"];

for (const asPid2 of [false, true]) {
  const killed = spawn(STUBBORN, { ...own, asPid2, stdout: "pipe" });
  await killed.stdout.getReader().read();
  killed.kill("SIGKILL");
  assert.equal((await killed).signal, "SIGKILL");

  for (const timeout of [15, 30, 60, 500])
    assert.equal((await spawn(STUBBORN, { ...own, asPid2, stdout: "null", timeout, gracePeriod: 50 })).timedOut, true);
}
console.log("done");
