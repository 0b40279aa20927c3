// `npm run bench [-- [--beside=EXECUTABLE] SECTION...]`. The peers leave cgroups and files in /run behind, so the
// work is done in namespaces and cgroups that go with it.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmdirSync } from "node:fs";
import { listDirectory, makeDirectory } from "../../lib/sys/files.ts";
import { basename, join } from "../../lib/sys/paths.ts";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { exists } from "../../lib/sys/status.ts";

const HIERARCHIES = ["", "unified", "systemd"].map((name) => join("/sys/fs/cgroup", name));
const NAMESPACES = ["--mount", "--pid", "--kill-child", "--mount-proc"];
const ENTER = 'for cgroup in $CGROUPS; do echo $$ >"$cgroup/cgroup.procs"; done; mount -t tmpfs tmpfs /run; "$@"';

function removeCgroup(path: string): void {
  for (const { name, type } of listDirectory(path)) if (type === "directory") removeCgroup(join(path, name));
  rmdirSync(path);
}

if (process.getuid?.() !== 0) throw new Error("Cannot run the benchmark: systemd-nspawn, one of its peers, needs root");

const root = mkdtempSync("/var/tmp/vessel-bench-");
const cgroups = HIERARCHIES.filter((path) => exists(join(path, "cgroup.procs"))).map((path) =>
  join(path, basename(root)),
);
// Ctrl-C ends the child, after which there is still tidying to do.
process.on("SIGINT", () => {});
try {
  chmodSync(root, 0o755);
  for (const path of cgroups) makeDirectory(path);
  const sections = [process.execPath, join(import.meta.dirname, "sections.ts"), root, ...process.argv.slice(2)];
  const { status } = spawnSync("unshare", [...NAMESPACES, "sh", "-ec", ENTER, "sh", ...sections], {
    stdio: ["ignore", "inherit", "inherit"],
    env: { ...process.env, CGROUPS: cgroups.join(" ") },
  });
  process.exitCode = status ?? 1;
} finally {
  removeTree(root);
  for (const path of cgroups.filter(exists)) removeCgroup(path);
}
