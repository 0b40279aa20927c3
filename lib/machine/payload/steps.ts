// The last steps of the first process, in the container's root: it becomes the payload.

import { quote } from "../../cli/quote.ts";
import { commandPaths, environmentItems } from "../../plan/command.ts";
import { here, inProcfs } from "../../plan/places.ts";
import { SYSTEM_PATH } from "../../plan/programs.ts";
import type { Step } from "../../plan/steps.ts";
import { ARCHITECTURE } from "../../sys/architecture.ts";
import { STDERR, STDIN } from "../../sys/descriptors.ts";
import { dirname } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import type { MachineSettings } from "../settings/settings.ts";
import type { Account } from "../users/account.ts";

const INIT_PATHS = ["/usr/lib/systemd/systemd", "/lib/systemd/systemd", "/sbin/init"];
const PER_LINUX32 = 8;
const realTime = (...offsets: number[]): number[] => offsets.map((offset) => SIGNAL.RTMIN + offset);

/** It answers the signals with which systemd is asked to halt, power off, reboot or kexec. */
const STUB_INIT: readonly Step[] = [
  { op: "name", name: "(sd-stubinit)" },
  {
    op: "stub-init",
    powerOffSignals: realTime(3, 4, 13, 14),
    rebootSignals: [SIGNAL.INT, ...realTime(5, 6, 15, 16)],
    graceSeconds: 90,
  },
  { op: "new-session" },
];

export interface Payload {
  readonly settings: Pick<MachineSettings, "start" | "workingDirectory" | "cpus" | "umask" | "domainName">;
  readonly account: Account;
  readonly environment: Environment;
  /** Without it, the container keeps the host's. */
  readonly hostname: string | undefined;
  readonly personality: string | undefined;
  readonly selinuxContext: string | undefined;
  readonly hasConsole: boolean;
  /** How many descriptors, from 3 upward, are the caller's listening sockets. */
  readonly socketCount: number;
  /** The steps that lower limits and drop privileges. */
  readonly restrictions: readonly Step[];
}

function execStep(paths: readonly string[], argv: readonly string[], environment: Environment, missing: string): Step {
  const causes = {
    ENOENT: { text: missing },
    ELIBACC: { text: "its interpreter or loader does not exist in the container" },
    EACCES: { text: "it is not an executable file" },
  };
  return { op: "exec", paths, argv, environment: environmentItems(environment), shell: "/bin/sh", failure: { causes } };
}

/** Each program but the last may be missing. */
function firstOf(attempts: readonly Step[]): Step[] {
  return attempts.map((step, index) =>
    index < attempts.length - 1 ? { ...step, failure: { severity: "ignored" } } : step,
  );
}

function execSteps({ settings, environment }: Payload): Step[] {
  const words = settings.start?.words ?? [];
  const [name] = words;
  if (settings.start?.mode === "boot")
    return firstOf(
      INIT_PATHS.map((path) =>
        execStep([path], [path, ...words], environment, "the container has neither that nor systemd"),
      ),
    );
  if (name !== undefined)
    return [
      execStep(
        commandPaths(name, environment.get("PATH") ?? SYSTEM_PATH),
        words,
        environment,
        "there is no such command in the container",
      ),
    ];
  const missing = "the container has neither bash nor /bin/sh";
  return firstOf([
    execStep(["/usr/bin/bash", "/bin/bash"], ["-bash"], environment, missing),
    execStep(["/bin/sh"], ["-sh"], environment, missing),
  ]);
}

export function startingDirectories({ settings, account }: Payload): string[] {
  const { workingDirectory, start } = settings;
  if (workingDirectory !== undefined) return [workingDirectory];
  return start?.mode === "boot" || start?.words.length ? ["/"] : [account.home, "/"];
}

function accountSteps({ account: { uid, gid, home, isNamed }, hasConsole }: Payload): Step[] {
  const steps: Step[] = hasConsole && uid !== 0 ? [{ op: "chown", target: here("/dev/console"), uid, gid: -1 }] : [];
  if (!isNamed || !home.startsWith("/") || home === "/") return steps;
  // A home that cannot be made, as in a read-only root, is no reason not to run.
  const failure = { severity: "ignored" } as const;
  return [
    ...steps,
    { op: "directory", target: here(dirname(home)), failure },
    { op: "owner", uid, gid },
    { op: "directory", target: here(home), failure },
  ];
}

function processSteps({ settings, hostname, personality, selinuxContext }: Payload): Step[] {
  const { cpus, umask = 0o022 } = settings;
  const steps: Step[] = [{ op: "umask", mask: umask }];
  if (hostname !== undefined) steps.push({ op: "hostname", name: hostname });
  if (settings.domainName) steps.push({ op: "domain-name", name: settings.domainName });
  if (personality)
    steps.push({ op: "personality", persona: personality === ARCHITECTURE.companion.name ? PER_LINUX32 : 0 });
  if (cpus) {
    const causes = { EINVAL: { text: "none of those processors is available" } };
    steps.push({ op: "affinity", cpus, failure: { action: "Cannot set the CPU affinity", causes } });
  }
  if (selinuxContext) {
    const failure = {
      action: `Cannot use the SELinux context ${quote(selinuxContext)}`,
      causes: { EINVAL: { text: "the policy does not know it" } },
    };
    steps.push({ op: "setting", target: inProcfs("thread-self/attr/exec"), value: selinuxContext, failure });
  }
  return steps;
}

export function payloadSteps(payload: Payload): Step[] {
  const { settings, socketCount } = payload;
  const sockets = Array.from({ length: socketCount }, (_, index) => STDERR + 1 + index);
  const directories = startingDirectories(payload);
  return [
    { op: "new-session" },
    ...accountSteps(payload),
    ...processSteps(payload),
    { op: "chdir", directories, failure: { causes: { ENOENT: { text: "it does not exist in the container" } } } },
    { op: "descriptors", moves: sockets.map((fd) => ({ from: fd, to: fd })) },
    ...payload.restrictions,
    { op: "parent-death", signal: SIGNAL.KILL, failure: { severity: "ignored" } },
    ...(settings.start?.mode === "pid2" ? STUB_INIT : []),
    ...(payload.hasConsole ? [{ op: "controlling-terminal", fd: STDIN } as const] : []),
    ...execSteps(payload),
  ];
}
