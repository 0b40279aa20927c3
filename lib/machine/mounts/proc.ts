// The container's /proc, with what concerns the whole machine read-only or hidden.
import { quote } from "../../cli/quote.ts";
import { inContainer, inScratch, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { randomHex } from "../../sys/files.ts";
import { exists } from "../../sys/status.ts";
import type { Session } from "../run/boot.ts";
import { dashedUuid } from "../settings/values.ts";
import { hiddenByOuterContainer, INERT } from "./api.ts";
import { inaccessibleNode } from "./run-host.ts";

const READ_ONLY = ["acpi", "apm", "asound", "bus", "fs", "irq", "scsi"];
const HIDDEN = ["kallsyms", "kcore", "keys", "sysrq-trigger", "timer_list"];
const BOOT_ID = inScratch("/boot-id");
/** The supervisor keeps it open, so that a logger which reads it waits instead of spinning. */
export const KMSG = inScratch("/kmsg");

/** A version 4 UUID, as 32 digits. */
export function randomUuid(): string {
  const digits = randomHex(16);
  return `${digits.slice(0, 12)}4${digits.slice(13, 16)}${(8 + (Number.parseInt(digits.charAt(16), 16) % 4)).toString(16)}${digits.slice(17)}`;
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

function protectionSteps({ machine }: Session): Step[] {
  const { writableSettings } = machine.switches;
  if (writableSettings === "all") return [];
  const present = (names: readonly string[]): string[] => names.map((name) => `/proc/${name}`).filter(exists);
  const network = inContainer("/proc/sys/net");
  const writableNetwork: Step[] = [
    { op: "bind", source: network, target: network },
    { op: "attributes", target: network, clear: ["ro"] },
  ];
  return [
    readOnlyStep("/proc/sys"),
    ...(machine.settings.network?.isPrivate || writableSettings === "network" ? writableNetwork : []),
    ...present(READ_ONLY).map(readOnlyStep),
    ...present(HIDDEN).map(
      (path): Step => ({
        op: "bind",
        source: inaccessibleNode("file"),
        target: inContainer(path),
        restrictions: ["ro"],
      }),
    ),
  ];
}

/** A procfs shows the processes of whoever mounts it, so these steps belong to the container's first. */
export function procSteps(session: Session): Step[] {
  const { machine, identity } = session;
  const target = inContainer("/proc");
  const mayMount = !identity.hasNamespace || !machine.shares("pid");
  const sysctls = (machine.settings.sysctls ?? []).map(
    ({ name, value }): Step => ({
      op: "setting",
      target: inContainer(`/proc/sys/${name}`),
      value,
      failure: { action: `Cannot set the sysctl ${quote(name)}` },
    }),
  );
  return [
    mayMount
      ? { op: "mount", type: "proc", target, flags: INERT, failure: hiddenByOuterContainer("/proc") }
      : { op: "bind", source: onHost("/proc"), target },
    ...sysctls,
    ...protectionSteps(session),
    {
      op: "bind",
      source: BOOT_ID,
      target: inContainer("/proc/sys/kernel/random/boot_id"),
      restrictions: ["ro", ...INERT],
    },
    ...(exists("/proc/kmsg")
      ? [{ op: "bind", source: KMSG, target: inContainer("/proc/kmsg"), restrictions: ["nosuid", "nodev"] } as const]
      : []),
    { op: "mount", type: "mqueue", target: inContainer("/dev/mqueue"), flags: INERT, failure: { severity: "ignored" } },
  ];
}
