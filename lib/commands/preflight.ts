// What the sources need, and an executable has by construction. No system call can be made before this has passed.
import { writeSync } from "node:fs";
import { REQUEST_FLAG } from "../cli/request.ts";

/** Where an ELF header names its processor, and the numbers of those that `process.arch` names. */
const E_MACHINE = 18;
const PROCESSORS: Readonly<Record<number, string>> = { 62: "x64", 183: "arm64" };
const STDERR = 2;

/** Tells the library in the form of lib/cli/report.ts, or else the user. */
export function refuseToStart(cause: string, remedy: string): never {
  const [flag, fd] = process.argv.slice(2);
  if (flag === REQUEST_FLAG) writeSync(Number(fd), `START_FAILED 0 - 0 1\nCannot start Vessel: ${cause}\n${remedy}\n`);
  else writeSync(STDERR, `vessel: Cannot start: ${cause}\n  ${remedy}\n`);
  process.exit(1);
}

export async function requireHelper(): Promise<void> {
  const { HELPER_IMAGE } = await import("../plan/helper-image.ts").catch(() =>
    refuseToStart("this checkout has not been built", 'Run "npm run build" or "deno task build" in it first'),
  );
  const processor = PROCESSORS[Buffer.from(HELPER_IMAGE.slice(0, 2 * E_MACHINE), "base64").readUInt16LE(E_MACHINE)];
  if (process.platform === "linux" && process.arch === processor) return;
  refuseToStart(
    `it was built for Linux on ${processor}, and this is ${process.platform} on ${process.arch}`,
    "Use a build of Vessel for this kind of machine",
  );
}
