// Tells a command's exit from that of a program that never became Vessel.
import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { decode } from "../sys/bytes.ts";
import { SIGNALS, signalName } from "./signals.ts";
import { readAll } from "./streams.ts";
import { type Exit, VesselProcess } from "./vessel-process.ts";

const PROBE_MILLISECONDS = 5000;
const earlierReleases = new Set<string>();

/** Such an executable obeys a request without confirming it. */
async function isEarlierRelease(executable: string): Promise<boolean> {
  if (earlierReleases.has(executable)) return true;
  const streams = { stdin: "null", stdout: "capture", stderr: "null" } as const;
  const probe = new VesselProcess({ name: ["--version"], words: [] }, { executable, environment: {}, ...streams });
  const timer = setTimeout(() => {
    probe.send(SIGNALS.SIGKILL);
    probe.closeStreams();
  }, PROBE_MILLISECONDS);
  const [output] = await Promise.all([readAll(probe.child?.stdout), probe.failure(), probe.exit.catch(() => {})]);
  clearTimeout(timer);
  if (/^vessel \d/.test(decode(output)) && !probe.notes.has("started")) earlierReleases.add(executable);
  return earlierReleases.has(executable);
}

/** `stderr` is what was captured, which is then the only trace of the cause. */
export async function requireHandshake(vessel: VesselProcess, exit: Exit, stderr: string | undefined): Promise<void> {
  const { way, notes, isSignalled } = vessel;
  if (!way || notes.has("started") || (isSignalled && exit.signal !== 0)) return;
  if (!way.isRuntime && (await isEarlierRelease(way.program))) return;
  const end = exit.signal === 0 ? `with status ${exit.code}` : `by ${signalName(exit.signal)}`;
  const said = stderr?.trim() ? `, and said ${quote(stderr.trim())}` : "";
  throw new VesselError(`Cannot start Vessel: ${quote(way.program)} ended ${end} before it took the request${said}`, {
    code: "START_FAILED",
    remedy: way.isRuntime
      ? "Name a vessel executable in the option executable"
      : "Check that it is Vessel, and that it runs",
  });
}
