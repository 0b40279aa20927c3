// The reasons for which tests were skipped. Each test process adds to one file, and the run ends with a summary of it.
import { appendFileSync } from "node:fs";

const USER_NAMESPACES = "sudo sysctl user.max_user_namespaces=15000, and see what `dist/vessel doctor` says";

/** The first pattern that fits a reason gives the command that removes it. */
const REMEDIES = [
  [/ root$/, "sudo npm test"],
  [/\.ci\/trees/, "sudo .ci/trees"],
  [/\.ci\/guest/, "sudo .ci/guest"],
  [/\.ci\/arm64/, "sudo .ci/arm64"],
  [/build:arm64/, "npm run build:arm64"],
  [/subordinate ids/, 'sudo usermod --add-subuids 1000000-1065535 --add-subgids 1000000-1065535 "$USER"'],
  [/user namespaces/, USER_NAMESPACES],
  [/an account/, 'sudo useradd --uid "$(id -u)" tester'],
  [/hybrid cgroups/, "boot with systemd.unified_cgroup_hierarchy=0"],
  [/cgroup v2/, "boot with systemd.unified_cgroup_hierarchy=1"],
  [/SELinux/, "boot with selinux=0"],
  [/noexec/, "sudo mount -o remount,exec /dev/shm"],
  [/\/dev\//, "sudo modprobe --all fuse loop tun"],
  [/\/\.git$/, "git init && git add --all && git commit --message=Import"],
  [/./, "sudo .ci/packages"],
];

export function recordSkip(reasons) {
  const log = process.env.VESSEL_TEST_SKIP_LOG;
  if (log) appendFileSync(log, `${JSON.stringify(reasons)}\n`);
}

/** `log` is the text of that file. */
export function summarizeSkips(log) {
  const skips = log
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  if (skips.length === 0) return "No test was skipped.";
  const rows = [...Map.groupBy(skips.flat(), (reason) => reason)]
    .sort(([, some], [, others]) => others.length - some.length)
    .flatMap(([reason, { length }]) => [
      `${String(length).padStart(5)}  ${reason}`,
      `         Remedy: ${REMEDIES.find(([pattern]) => pattern.test(reason))[1]}`,
    ]);
  return [`Skipped tests: ${skips.length}. A test that has several reasons is counted under each.`, ...rows].join("\n");
}
