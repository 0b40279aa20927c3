// The suite is plain JavaScript, so that Node 20 can run it too. Whoever starts it names the module to test.
import { mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

export const vessel = await import(process.env.VESSEL_MODULE);

/** The working directory is a scratch one, and goes when the suite has run. */
export function scratchDirectory() {
  return mkdtempSync(join(process.cwd(), "case-"));
}

/** Reads until the text so far holds `wanted`, and returns that text. */
export async function readUntil(stream, wanted) {
  const reader = stream.getReader();
  let text = "";
  while (!text.includes(wanted)) {
    const { value, done } = await reader.read();
    if (done) throw new Error(`The stream ended with ${JSON.stringify(text)}`);
    text += new TextDecoder().decode(value);
  }
  reader.releaseLock();
  return text;
}

/** The whole result of a command that ended with `code`. */
export function ending(code, fields = {}) {
  const success = code === 0 && !fields.aborted && !fields.timedOut;
  return { code, signal: null, success, aborted: false, timedOut: false, ...fields };
}

let marks = 0;

/** A number of seconds by which a case can find its own `sleep` processes, in whichever namespace. */
export function newMark() {
  return `600.${process.pid}0${++marks}`;
}

/** Gives the states of those processes, such as "S". */
export function sleepers(mark) {
  const read = (path) => {
    try {
      return readFileSync(path, "utf8");
    } catch {
      return "";
    }
  };
  const pids = readdirSync("/proc").filter((pid) => read(`/proc/${pid}/cmdline`) === `sleep\0${mark}\0`);
  return pids.map((pid) => /\) (\S)/.exec(read(`/proc/${pid}/stat`))?.[1]);
}

export async function until(isDone) {
  for (const deadline = Date.now() + 60_000; !isDone(); ) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${isDone}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

/** Every way to run a command without a launcher. */
export const STARTERS = {
  wrap: (command, options) => vessel.wrap(command, options),
  "wrap with its own pids": (command, options) => vessel.wrap(command, { sharePid: false, ...options }),
  "wrap with two supervisors": (command, options) => vessel.wrap(command, { terminateTimeout: 600, ...options }),
  run: (command, options) => vessel.run(command, { name: "demo", ...options }),
  adverb: (command, options) => vessel.adverb(command, options),
  spawn: (command, options) => vessel.spawn(command, { directory: process.env.TREE, volatile: "overlay", ...options }),
};

/** Names the starter in a failure. */
export async function withEachStarter(check) {
  for (const [name, start] of Object.entries(STARTERS)) {
    await check(start, name).catch((cause) => {
      throw new Error(`With ${name}: ${cause.stack}`);
    });
  }
}

/** wrap warns of `sharePid: false`. */
export function withoutWarning(result) {
  return { ...result, stderr: result.stderr.replace(/^vessel wrap: warning: With --unshare-pid.*\n/, "") };
}
