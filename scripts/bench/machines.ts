// `spawn` beside systemd-nspawn with the same options, and beside crun. All run as root.
import $, { type Path } from "dax";
import { race } from "./measure.ts";
import { printHeading, printRace } from "./report.ts";
import { TREES, type Workspace } from "./workspace.ts";

/** The first two spare systemd-nspawn the services that it would otherwise ask for. */
const COMMON = ["--register=no", "--keep-unit", "--quiet"];
const HUNDRED_MEGABYTES = "yes 'a line of a log, as long as such lines usually are' | head -c 100000000";
const LAST_UNIT = `[Unit]
After=multi-user.target
SuccessAction=poweroff-immediate
[Service]
Type=oneshot
ExecStart=/bin/true
`;

/** Debian without its downloaded packages, which ends its boot as soon as it has reached multi-user.target. */
async function makeTree({ root }: Workspace): Promise<Path> {
  const tree = root.join("machine").ensureDirSync();
  const archive = $`tar --create --directory ${TREES.join("bookworm")} --exclude=./var/cache/apt .`;
  await archive.pipe($`tar --extract --directory ${tree}`);
  const units = tree.join("etc/systemd/system");
  units.join("last.service").writeTextSync(LAST_UNIT);
  await $`ln -s ../last.service ${units.join("multi-user.target.wants")}`;
  return tree;
}

async function makeBundle({ root }: Workspace, tree: Path): Promise<string> {
  const bundle = root.join("bundle").ensureDirSync();
  await $`crun spec`.cwd(bundle);
  const file = bundle.join("config.json");
  const config = file.readJsonSync<{ process: object }>();
  const process = { ...config.process, terminal: false, args: ["true"] };
  file.writeJsonSync({ ...config, process, root: { path: tree.toString() } });
  return bundle.toString();
}

export async function benchMachines(workspace: Workspace): Promise<void> {
  const tree = await makeTree(workspace);
  const megabytes = Number.parseInt(await $`du -sm ${tree}`.text(), 10);
  const ours = [workspace.vessel, "spawn", ...COMMON];
  const beside = (rounds: number, ...words: string[]): [number, number] => {
    const all = [`--directory=${tree}`, ...words];
    return race({ argv: [...ours, ...all] }, { argv: ["systemd-nspawn", ...COMMON, ...all] }, rounds);
  };

  printHeading("Machines", "Vessel", "Peer", "Ratio", "Target");
  printRace("`spawn -D`, beside systemd-nspawn", beside(101, "true"), 0.6);
  printRace(`\`spawn -x\` on a tree of ${megabytes} MB`, beside(11, "--ephemeral", "true"), 0.1);
  printRace("`spawn -b` to multi-user", beside(21, "--private-network", "--boot"), 1);
  printRace("100 MB through the console", beside(7, "--console=read-only", "sh", "-c", HUNDRED_MEGABYTES), 1);

  const bundle = await makeBundle(workspace, tree);
  // crun refuses a hybrid layout. The mount is in the benchmark's own namespace.
  await $`mountpoint --quiet /sys/fs/cgroup/unified && mount --bind /sys/fs/cgroup/unified /sys/fs/cgroup`.noThrow();
  const crun = { argv: ["crun", "--cgroup-manager=disabled", "run", `--bundle=${bundle}`, "bench"] };
  printRace("`spawn --oci-bundle`, beside crun", race({ argv: [...ours, `--oci-bundle=${bundle}`] }, crun, 101));
}
