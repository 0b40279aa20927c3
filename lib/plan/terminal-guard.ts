// Keeps a container from typing into its caller's terminal (CVE-2017-5226, CVE-2023-28100). A new
// session would do that too, but the command would lose job control and /dev/tty.
import { ARCHITECTURE } from "../sys/architecture.ts";
import { errnoNumber } from "../sys/errno.ts";
import { hasControllingTerminal } from "../sys/terminal.ts";
import { assemble, load, SECCOMP_ALLOW, SECCOMP_DATA, SECCOMP_ERRNO, verdict, when } from "./bpf.ts";
import type { Step } from "./steps.ts";

const TIOCSTI = 0x5412;
const TIOCLINUX = 0x541c;

function guardProgram(): Uint8Array {
  const refuse = [verdict(SECCOMP_ERRNO | errnoNumber("EPERM"))];
  // The kernel ignores the upper half of the request, so the filter must too (CVE-2019-10063).
  const lowHalfOfRequest = load(SECCOMP_DATA.arguments + 8);
  const checkRequest = [lowHalfOfRequest, ...when("equal", TIOCSTI, refuse), ...when("equal", TIOCLINUX, refuse)];
  const checks = ARCHITECTURE.syscallEntries.flatMap(({ auditArchitecture, firstNumber, ioctl }) => [
    load(SECCOMP_DATA.architecture),
    ...when("equal", auditArchitecture, [
      load(SECCOMP_DATA.number),
      ...when("equal", firstNumber + ioctl, checkRequest),
    ]),
  ]);
  return assemble([...checks, verdict(SECCOMP_ALLOW)]);
}

/** Both requests work only on a controlling terminal, so without one there is nothing to guard. */
export function terminalGuard(): Step[] {
  return hasControllingTerminal() ? [{ op: "seccomp", program: guardProgram() }] : [];
}
