// The suite is plain JavaScript, so that Node 20 can run it too. Whoever starts it names the module to test.
import { mkdtempSync } from "node:fs";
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
