// The payload's resource limits: those that a kernel gives its init, and not whatever our caller has.

import { inProcfs } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { MEBIBYTE, readTextIfPresent } from "../../sys/files.ts";
import { canRaiseLimit, type Limit, limitOf } from "../../sys/self.ts";
import type { MachineSettings } from "../settings/settings.ts";
import { RESOURCES, UNLIMITED } from "../settings/values/limits.ts";

const MOST_FILES = 524_288n;
const NO_LOGIN = "4294967295";

const both = (value: bigint): Limit => ({ soft: value, hard: value });
const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);

const DEFAULTS: Readonly<Record<string, Limit>> = {
  CORE: { soft: 0n, hard: UNLIMITED },
  NOFILE: { soft: 1024n, hard: MOST_FILES },
  STACK: { soft: BigInt(8 * MEBIBYTE), hard: UNLIMITED },
  MEMLOCK: both(BigInt(8 * MEBIBYTE)),
  MSGQUEUE: both(819_200n),
  NICE: both(0n),
  RTPRIO: both(0n),
};

function defaultLimit(name: string, resource: number, own: Limit): Limit {
  // The kernel derives these two from the size of the machine.
  if (name === "NPROC" || name === "SIGPENDING") return limitOf(1, resource) ?? own;
  return DEFAULTS[name] ?? both(UNLIMITED);
}

/** `early` needs the host's privileges. `late` may leave too little for the steps before it. */
export function resourceSteps(
  { limits, oomScoreAdjust, bundle }: Pick<MachineSettings, "limits" | "oomScoreAdjust" | "bundle">,
  isHostRoot: boolean,
): { early: Step[]; late: Step[] } {
  const mostFiles = BigInt(readTextIfPresent("/proc/sys/fs/nr_open")?.trim() ?? MOST_FILES);
  const early: Step[] = [
    { op: "setting", target: inProcfs("self/loginuid"), value: NO_LOGIN, failure: { severity: "ignored" } },
  ];
  const late: Step[] = [];
  for (const [resource, name] of RESOURCES.entries()) {
    const own = limitOf(0, resource) ?? both(UNLIMITED);
    // Under an OCI runtime, a limit that is not listed is inherited.
    const wanted = limits?.get(resource) ?? (bundle ? own : defaultLimit(name, resource, own));
    const highest = name === "NOFILE" ? least(wanted.hard, mostFiles) : wanted.hard;
    const isAllowed = highest <= own.hard || (isHostRoot && canRaiseLimit(resource, own, highest));
    const hard = isAllowed ? highest : own.hard;
    const soft = least(wanted.soft, hard);
    const failure = { action: `Cannot set RLIMIT_${name}` };
    if (hard > own.hard) early.push({ op: "limit", resource, limit: { soft: own.soft, hard }, failure });
    if (soft !== own.soft || hard !== own.hard) late.push({ op: "limit", resource, limit: { soft, hard }, failure });
  }
  if (oomScoreAdjust !== undefined) {
    const failure = {
      action: "Cannot adjust the OOM score",
      causes: { EACCES: { text: "lowering it needs CAP_SYS_RESOURCE, which only root has" } },
    };
    early.push({ op: "setting", target: inProcfs("self/oom_score_adj"), value: String(oomScoreAdjust), failure });
  }
  return { early, late };
}
