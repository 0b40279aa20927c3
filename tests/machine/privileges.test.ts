// Capabilities, labels, limits and the private network.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { availableParallelism } from "node:os";
import { ANY_ROOT, ANYONE, EVERYONE, hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS } from "./host.ts";

const BOTH = [ANY_ROOT, SINGLE_ID];
const DEFAULT_SET = 0xfdecafffn;
const [CHOWN, NET_BIND_SERVICE, NET_ADMIN, NET_RAW, SYS_ADMIN, SYS_TIME] = [0n, 10n, 12n, 13n, 21n, 25n].map(
  (number) => 1n << number,
);

function setsIn(status) {
  return Object.fromEntries(
    Array.from(status.matchAll(/^Cap(\w+):\t(\w+)/gm), ([, set, hex]) => [set, BigInt(`0x${hex}`)]),
  );
}

async function capabilities(host, flags) {
  return setsIn(await host.output(flags, "cat /proc/self/status"));
}

hostTest(EVERYONE, "the capability options change the default set, and dropping wins", async (host) => {
  const ours = setsIn(fs.readFileSync("/proc/self/status", "utf8")).Bnd;
  const usual = host.isRootless ? DEFAULT_SET & ~NET_BIND_SERVICE : DEFAULT_SET & ours;
  const bounding = async (...flags) => (await capabilities(host, flags)).Bnd;

  expect(await capabilities(host, [])).toEqual({ Bnd: usual, Eff: usual, Prm: usual, Inh: usual, Amb: 0n });
  expect(await bounding("--capability=CAP_SYS_TIME,cap_net_admin")).toBe(usual | SYS_TIME | NET_ADMIN);
  expect(await bounding("--drop-capability=CAP_CHOWN", "--capability=CAP_CHOWN")).toBe(usual & ~CHOWN);
  expect(await bounding("--private-network")).toBe(usual | NET_ADMIN | NET_BIND_SERVICE);
  expect((await bounding("--capability=all")) & ours).toBe(ours);
  expect((await capabilities(host, ["--drop-capability=CAP_SYS_ADMIN"])).Prm & SYS_ADMIN).toBe(0n);
  expect(await capabilities(host, ["--drop-capability=all"])).toEqual({ Bnd: 0n, Eff: 0n, Prm: 0n, Inh: 0n, Amb: 0n });
});

hostTest(EVERYONE, "another user has only the ambient capabilities", async (host) => {
  const flags = ["-u", "alice", "--ambient-capability=CAP_NET_RAW"];

  expect(await capabilities(host, ["-u", "alice"])).toMatchObject({ Eff: 0n, Prm: 0n, Inh: 0n, Amb: 0n });
  for (const mode of [[], ["-a"]]) {
    expect(await capabilities(host, [...mode, ...flags])).toMatchObject({ Eff: NET_RAW, Prm: NET_RAW, Amb: NET_RAW });
  }
});

hostTest(ANY_ROOT, "a capability that we lack is left out with a warning", async (host) => {
  const command = host.command(["--capability=CAP_SYS_TIME"], "cat /proc/self/status");
  const { stdout, stderr } = await host.run(["setpriv", "--bounding-set=-sys_time", ...command]);

  expect(stderr).toContain("Skipping CAP_SYS_TIME");
  expect(setsIn(stdout).Bnd & SYS_TIME).toBe(0n);
});

hostTest([ROOT, SUBORDINATE_IDS], "--no-new-privileges takes the effect from set-user-id programs", async (host) => {
  const asNobody = "cp /usr/bin/id /var/id; chmod u+s /var/id; setpriv --reuid=65534 /var/id -u";
  const flags = ["-xD", host.bookworm];

  expect(await host.output(flags, asNobody)).toBe("0");
  expect(await host.output([...flags, "--no-new-privileges=yes"], asNobody)).toBe("65534");
});

hostTest(ANYONE, "the kernel's settings are read-only, and what tells of the host is hidden", async (host) => {
  const script = `awk '$2 ~ "^/(sys|proc/sys|proc/irq)$" { print $2, substr($4, 1, 2) }' /proc/mounts | sort -u
    cat /proc/timer_list /proc/kallsyms 2>/dev/null | wc -c; test -p /proc/kmsg && ls /dev | xargs`;

  expect(await host.output([], script)).toMatch(
    /^\/proc\/irq ro\n\/proc\/sys ro\n\/sys ro\n0\nchar (core )?fd full (fuse )?mqueue (net )?null ptmx pts random shm stderr stdin stdout tty urandom zero$/,
  );
});

hostTest(ROOT, "SYSTEMD_NSPAWN_API_VFS_WRITABLE opens them", async (host) => {
  const script =
    "for f in /proc/sys/kernel/hostname /proc/sys/net/ipv4/ip_forward; do (exec 2>&-; : >>$f) && echo -n y || echo -n n; done";
  const writable = (value, ...flags) => host.output(flags, script, { env: { SYSTEMD_NSPAWN_API_VFS_WRITABLE: value } });

  expect([await writable("no"), await writable("network"), await writable("yes")]).toEqual(["nn", "ny", "yy"]);
  expect(await writable("no", "--private-network")).toBe("ny");
  expect(await host.refusal(["-U"], { env: { SYSTEMD_NSPAWN_API_VFS_WRITABLE: "yes" } })).toContain("user namespace");
});

hostTest(ANYONE, "the network is the host's, or with --private-network a loopback that is up", async (host) => {
  const script = "ls /sys/class/net; cat /sys/class/net/lo/flags; ls /sys | xargs; ip address add 10.0.0.1 dev lo";

  expect(await host.output([], "readlink /proc/self/ns/net")).toBe(fs.readlinkSync("/proc/self/ns/net"));
  expect(await host.output(["--private-network"], script)).toMatch(
    /\blo\n(.*\n)*0x9\nblock bus class dev devices fs kernel$/,
  );
});

hostTest(SINGLE_ID, "the SELinux options label the command and the file systems in memory", async (host) => {
  const label = "system_u:object_r:container_file_t:s0:c0,c1";
  const steps = async (...flags) =>
    JSON.parse((await host.spawn(["--dry-run=json", "-D", host.tree, ...flags, "true"])).stdout).steps;

  for (const flag of ["-Z", "--selinux-context", "--process-label"]) {
    expect((await steps(flag, label)).find(({ value }) => value === label).target.path).toEndWith("attr/exec");
  }
  for (const flag of ["-L", "--selinux-apifs-context", "--file-label"]) {
    const labelled = (await steps(flag, label)).filter(({ options }) => options?.includes(`context="${label}"`));
    expect(labelled.map(({ target }) => target.path)).toEqual(["/tmp", "/run", "/dev", "/dev/shm", "/dev/pts"]);
  }
});

hostTest(
  ANY_ROOT,
  "without SELinux its options are refused",
  async (host) => {
    for (const flag of ["-L", "-Z"]) expect(await host.refusal([flag, "a:b:c:s0"])).toContain("SELinux is not enabled");
  },
  { needs: [fs.existsSync("/sys/fs/selinux/enforce") ? "it needs a machine without SELinux" : undefined] },
);

hostTest(ANYONE, "limits start as a kernel's init has them, and --rlimit changes them", async (host) => {
  const limits = async (flags) => {
    const { stdout } = await host.sh('ulimit -Sn 77 -Ss 4096; exec "$@"', {
      args: host.command(flags, "cat /proc/self/limits"),
    });
    return stdout.replace(/ +/g, " ");
  };
  const given = ["NOFILE=5", "RLIMIT_NOFILE=100:200", "LimitAS=1.5G", "CPU=1min 30s:infinity", "RTTIME=2ms"];

  expect(await limits([])).toMatch(/stack size 8388608 .*core file size 0 .*open files 1024 /s);
  expect(await limits(given.map((each) => `--rlimit=${each}`))).toMatch(
    /cpu time 90 unlimited.*open files 100 200.*address space 1610612736 1610612736.*realtime timeout 2000 2000/s,
  );
  expect(await host.output(["--rlimit=NOFILE=infinity"], "ulimit -Hn")).toMatch(/^\d+$/);
});

hostTest(BOTH, "--oom-score-adjust, --cpu-affinity and --personality apply to the command", async (host) => {
  const last = availableParallelism() - 1;
  const flags = ["--oom-score-adjust=900", `--cpu-affinity=${last},${last}-${last}`, "--personality=x86"];
  const script = "cat /proc/self/oom_score_adj; awk '/Cpus_allowed_list/ { print $2 }' /proc/self/status; uname -m";

  expect(await host.output(flags, script)).toBe(`900\n${last}\ni686`);
  expect((await host.run(["linux32", ...host.command(["--personality=x86-64"], "uname -m")])).stdout).toBe("x86_64\n");
  expect(await host.refusal(["--cpu-affinity=8000"])).toContain("none of those processors");
});
