import assert from "node:assert/strict";
import process from "node:process";
import { spawn } from "./vessel.mjs";

const options = { executable: process.env.EXECUTABLE, directory: process.env.TREE, volatile: "overlay" };
const machine = spawn([], { ...options, boot: true, privateNetwork: true, stdout: "pipe" });
let transcript = "";
{
  await using _ = machine;
  const reader = machine.stdout.getReader();
  while (!transcript.includes("multi-user.target")) {
    const { value, done } = await reader.read();
    assert.ok(!done, transcript);
    transcript += new TextDecoder().decode(value);
  }
}

assert.deepEqual(await machine, { code: 0, signal: null, success: false, aborted: true, timedOut: false });
console.log("done");
