import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { program } from "../support/needs.ts";
import { ANY_ROOT, hostTest, ROOT, SINGLE_ID, stop } from "./host.ts";
import { fingerprint } from "./small-tree.ts";

const BAD_COMMAND_LINES = `
  --absent | --priv | -b -a | -i image | --template=/ -x | -x --link-journal=host | --volatile=maybe | --read-only=yes
  --uuid=123 | --uuid=${"0".repeat(32)} | --chdir=relative | --chdir=/a/../b | --chdir=/proc/1 | -M under_score | -E 1A=b
  --hostname=-a | --kill-signal=SIGNONE | --notify-ready=perhaps | --console=none | --background=blue | --user=a:b
  --oom-score-adjust=1001 | --cpu-affinity=3-1 | --personality=arm | --rlimit=NOFILE=2:1 | --rlimit=NONE=1 | --rlimit=AS=1X
  --capability=CAP_NONE | --ambient-capability=CAP_SYSLOG | --capability=all --ambient-capability=all
  -b --ambient-capability=CAP_KILL | --private-users=-1 | --private-users=4294967295 | --private-users=0x10000
  --private-users=5:0 | --private-users=5 --private-users-ownership=chown --read-only | -U --bind=/usr:/ | --bind=/usr:mnt
  --bind=/usr:/mnt:ro | --bind=/absent | --tmpfs=/ | --overlay=/usr | --overlay=:/usr:/mnt | --inaccessible=etc
  --pivot-root=relative | --set-credential=a | --set-credential=../a:b | --set-credential=a:1 --set-credential=a:2
  --set-credential=a:\\q | --load-credential=a:/absent | --share-system -a | --resolv-conf=copy | --settings=maybe`;

hostTest(ANY_ROOT, "a bad command line is status 1, before anything is changed", async (host) => {
  const before = fingerprint(host.tree);

  for (const words of BAD_COMMAND_LINES.trim().split(/\s*[|\n]\s*/)) {
    const copy = words.includes("--template") ? [] : [`--template=${host.tree}`, "-D", host.path("trees/copy")];
    expect(await host.refusal([...copy, ...words.split(" ")]), words).toMatch(/^vessel spawn: /);
    expect(host.list("trees"), words).toEqual(["small"]);
  }
  expect(await host.refusal([], { env: { SYSTEMD_NSPAWN_LOCK: "maybe" } })).toContain("SYSTEMD_NSPAWN_LOCK");
  expect(fingerprint(host.tree)).toEqual(before);
});

hostTest(SINGLE_ID, 'the value "help" lists the values', async (host) => {
  const listed = {
    ...{ capability: "cap_chown", "drop-capability": "cap_bpf", "ambient-capability": "cap_kill", volatile: "overlay" },
    ...{ "private-users-ownership": "map", "kill-signal": "SIGTERM", rlimit: "NOFILE", "resolv-conf": "bind-stub" },
    ...{ timezone: "symlink", console: "autopipe" },
  };

  for (const [option, value] of Object.entries(listed)) {
    const { status, stdout } = await host.spawn([`--${option}=help`]);
    expect({ status, lines: stdout.split("\n") }).toEqual({ status: 0, lines: expect.arrayContaining([value]) });
  }
});

hostTest(SINGLE_ID, "it answers to nspawn and to systemd-nspawn, and takes abbreviations", async (host) => {
  host.alias("systemd-nspawn");
  const words = ["--dir", host.tree, "--ephem", "--suppress=TRUE", "true"];

  expect((await host.vessel(["nspawn", ...words])).status).toBe(0);
  expect((await host.run(["systemd-nspawn", ...words])).stderr).toStartWith("Spawning container small-");
  expect((await host.run(["systemd-nspawn", "--version"])).stdout).toMatch(/^systemd \d+ /);
  expect((await host.run(["systemd-nspawn", "-h"])).stdout).toContain("--private-users-ownership");
  const env = { SYSTEMD_LOG_LEVEL: "debug", SYSTEMD_LOG_TARGET: "journal" };
  expect((await host.run(["systemd-nspawn", ...words], { env })).status).toBe(0);
});

hostTest([ROOT, SINGLE_ID], "--dry-run prints the plan, without secrets, and changes nothing", async (host) => {
  const before = fingerprint(host.root);
  const flags = ["-xU", "-u", "alice", "--overlay=+/etc::/etc", "--set-credential=key:sesame", "--private-network"];

  const { status, stdout } = await host.spawn(["--dry-run", "-D", host.tree, ...flags, "id"]);

  expect(status).toBe(0);
  expect(stdout).toMatch(/^overlay .*^seccomp .*^exec /ms);
  expect(stdout).toMatch(/credentials\/key content='\(withheld\)'/);
  expect(fingerprint(host.root)).toEqual(before);
});

hostTest([ROOT, SINGLE_ID], "a machine is listed by ps, entered with its restrictions, and stopped", async (host) => {
  // Other test files run machines named "small" meanwhile, and ps sees those too.
  const flags = ["-M", "entered", "-U", "-u", "alice", "-E", "MARK=inside", "--private-network", "--kill-signal=USR1"];
  const facts =
    "echo $MARK $(id -u) $(hostname); grep -E 'Cap|Seccomp:' /proc/self/status; ls /sys/class/net; cat /proc/self/cgroup";
  const machine = await host.keepRunning(flags, `trap 'exit 42' USR1; ${facts}`);

  expect((await host.vessel(["ps"])).stdout).toMatch(/entered .*machine|machine .*entered/);
  const entered = await host.vessel(["enter", "entered", "--", "sh", "-c", `${facts}; echo running`]);
  expect(entered).toMatchObject({ stdout: machine.stdout, stderr: "" });
  expect((await host.vessel(["stop", "entered"])).status).toBe(0);
  expect((await stop(machine)).status).toBe(42);
  expect((await host.vessel(["ps"])).stdout).not.toContain("entered");
});

hostTest(ANY_ROOT, "--dry-run shows what is done on the host: links, ports, id maps and device rules", async (host) => {
  const flags = ["-M", "box", "-n", "-p", "8080:80", "--private-users=1000000", "--property=DeviceAllow=char-tty r"];
  const run = (format) =>
    host.spawn([`--dry-run=${format}`, "-D", host.tree, ...flags, "--network-macvlan=eth9", "true"]);

  const { steps } = JSON.parse((await run("json")).stdout);
  const actions = Object.fromEntries(steps.flatMap((step) => step.host ?? []).map((action) => [action.op, action]));

  expect(actions).toMatchObject({
    "id-maps": { uids: [{ inside: 0, outside: 1000000, count: 65536 }] },
    veth: { host: { name: "ve-box" }, inside: { name: "host0" } },
    macvlan: { parent: "eth9", inside: { name: "mv-eth9" } },
    "forward-ports": { ports: [{ protocol: "tcp", host: 8080, inside: 80 }] },
  });
  expect(actions["device-filter"].allow).toContainEqual(["char-tty", "r"]);
  expect((await run("text")).stdout).toMatch(
    /^rendezvous .*^ {2}veth .*ve-box.*^ {2}forward-ports .*host=8080 inside=80/ms,
  );
});

hostTest(
  ANY_ROOT,
  "a plain start runs the helper once",
  async (host) => {
    const trace = host.path("trace");
    const traced = ["strace", "-f", "-qq", "-e", "trace=execve,execveat", "-o", trace];

    const { status, stderr } = await host.run([...traced, host.executable, "spawn", "-PD", host.tree, "true"]);

    expect(status, stderr).toBe(0);
    expect(readFileSync(trace, "utf8").match(/execve\("\/proc\/self\/fd\//g)).toHaveLength(1);
  },
  { needs: [program("strace")] },
);
