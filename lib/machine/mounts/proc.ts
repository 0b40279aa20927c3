// The container's /proc, with what concerns the whole machine read-only or hidden.

import { quote } from "../../cli/quote.ts";
import type { Assignment } from "../../cli/values.ts";
import { inContainer, inScratch, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import type { IdRange } from "../../sys/id-maps.ts";
import { exists } from "../../sys/status.ts";
import { dashedUuid, randomUuid } from "../../sys/uuid.ts";
import { hiddenByOuterContainer, INERT } from "./kernel.ts";
import { inaccessibleNode } from "./run-host.ts";

const READ_ONLY = ["acpi", "apm", "asound", "bus", "fs", "irq", "scsi"];
const HIDDEN = ["kallsyms", "kcore", "keys", "sysrq-trigger", "timer_list"];
const BOOT_ID = inScratch("/boot-id");
/** The supervisor keeps it open, so that a logger which reads it waits instead of spinning. */
export const KMSG = inScratch("/kmsg");

export interface ProcRequest {
  /** Which of the kernel's settings the container may write. */
  readonly writable: "all" | "network" | "none";
  /** In a user namespace, only the owner of a PID namespace may mount its procfs. */
  readonly mayMount: boolean;
  readonly sysctls: readonly Assignment[];
  /** The groups that may ping without a capability, in a network of the container's own. */
  readonly pingingGroups: readonly IdRange[];
}

/** Makes, while we may still write to the stage, what `procSteps` mounts. */
export function procSourceSteps(): Step[] {
  return [
    { op: "file", target: BOOT_ID, content: `${dashedUuid(randomUuid())}\n`, mode: 0o444 },
    { op: "node", target: KMSG, type: "fifo", mode: 0o600 },
  ];
}

export function readOnlyStep(path: string): Step {
  return { op: "bind", source: inContainer(path), target: inContainer(path), restrictions: ["ro"] };
}

function hidingStep(path: string): Step {
  return { op: "bind", source: inaccessibleNode("file"), target: inContainer(path), restrictions: ["ro", ...INERT] };
}

/** Our own /proc tells which entries the kernel has, unless it is mounted with subset=pid. Then each is tried. */
function wherePresent(names: readonly string[], stepFor: (path: string) => Step): Step[] {
  const paths = names.map((name) => `/proc/${name}`);
  if (exists("/proc/sys")) return paths.filter(exists).map(stepFor);
  return paths.map((path) => ({ ...stepFor(path), failure: { severity: "ignored" } }));
}

function kmsgStep(path: string): Step {
  return { op: "bind", source: KMSG, target: inContainer(path), restrictions: ["nosuid", "nodev"] };
}

function protectionSteps(writable: ProcRequest["writable"]): Step[] {
  if (writable === "all") return [];
  const network = inContainer("/proc/sys/net");
  const writableNetwork: Step[] = [
    { op: "bind", source: network, target: network },
    { op: "attributes", target: network, clear: ["ro"] },
  ];
  return [
    readOnlyStep("/proc/sys"),
    ...(writable === "network" ? writableNetwork : []),
    ...wherePresent(READ_ONLY, readOnlyStep),
    ...wherePresent(HIDDEN, hidingStep),
  ];
}

/** A new network lets no group ping, and systemd's own default names groups that a user namespace does not have. */
function pingSteps(groups: readonly IdRange[]): Step[] {
  if (groups.length === 0) return [];
  const first = Math.min(...groups.map(({ inside }) => inside));
  const last = Math.max(...groups.map(({ inside, count }) => inside + count - 1));
  const target = inContainer("/proc/sys/net/ipv4/ping_group_range");
  return [{ op: "setting", target, value: `${first} ${last}`, failure: { severity: "ignored" } }];
}

export function sysctlSteps(sysctls: readonly Assignment[]): Step[] {
  return sysctls.map(({ name, value }) => ({
    op: "setting",
    target: inContainer(`/proc/sys/${name}`),
    value,
    failure: { action: `Cannot set the sysctl ${quote(name)}` },
  }));
}

/** A procfs shows the processes of whoever mounts it, so these steps belong to the container's first. */
export function procSteps({ writable, mayMount, sysctls, pingingGroups }: ProcRequest): Step[] {
  const target = inContainer("/proc");
  return [
    mayMount
      ? { op: "mount", type: "proc", target, flags: INERT, failure: hiddenByOuterContainer("/proc") }
      : { op: "bind", source: onHost("/proc"), target },
    ...pingSteps(pingingGroups),
    ...sysctlSteps(sysctls),
    ...protectionSteps(writable),
    {
      op: "bind",
      source: BOOT_ID,
      target: inContainer("/proc/sys/kernel/random/boot_id"),
      restrictions: ["ro", ...INERT],
    },
    ...wherePresent(["kmsg"], kmsgStep),
    { op: "mount", type: "mqueue", target: inContainer("/dev/mqueue"), flags: INERT, failure: { severity: "ignored" } },
  ];
}
