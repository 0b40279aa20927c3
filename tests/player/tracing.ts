// Stops the executable at a chosen system call, with strace.
import { expect } from "bun:test";

const CHANGING_CALLS = "openat,write,sendfile,fchmod,fsync,renameat2,mkdirat,symlinkat,unlinkat,flock";

export async function tracedCalls(box, words, calls) {
  const run = await box.run(["strace", "-qq", "-o", box.path("trace"), "-e", calls, box.executable, ...words]);
  expect(run.status).toBe(0);
  return box.read("trace").split("\n");
}

/** Runs the command once, and gives every moment from its first look at the home: a call's name and number. */
export async function momentsOf(box, words) {
  const lines = await tracedCalls(box, words, CHANGING_CALLS);
  const counts = new Map();
  const moments = lines.flatMap((line) => {
    const call = /^\w+(?=\()/.exec(line)?.[0];
    counts.set(call, (counts.get(call) ?? 0) + 1);
    return call ? [{ call, number: counts.get(call), line }] : [];
  });
  return moments.slice(moments.findIndex(({ line }) => line.includes(box.home)));
}

export async function isKilledAt(box, words, { call, number }, signal) {
  const injection = `inject=${call}:signal=${signal}:when=${number}`;
  const run = await box.run([
    "strace",
    "-qq",
    "-o",
    "/dev/null",
    "-e",
    call,
    "-e",
    injection,
    box.executable,
    ...words,
  ]);
  return run.signal === `SIG${signal}`;
}
