// The same probe with the same options, under two of Debian's systemd-nspawn releases and under us.
import { expect } from "bun:test";
import { basename } from "node:path";
import * as needs from "../support/needs.ts";
import { hostTest, hybridCgroups, ROOT } from "./host.ts";

const OURS = ["vessel", "spawn"];
const STANDALONE = ["--register=no", "--keep-unit", "--quiet", "--machine=same", `--uuid=${"12".repeat(16)}`];

/** One fact a line. Of mounts on one path only the last can be seen. */
const PROBE = `exec 2>&1
  fact() { sed "s|^|$1 |"; }
  awk '{ type = $(NF - 2); seen[$5] = $6 " " type (type ~ /tmpfs|devpts|cgroup/ ? " " $NF : "") }
    END { for (path in seen) print "mount", path, seen[path] }' /proc/self/mountinfo
  tr '\\0' '\\n' </proc/$$/environ | fact variable
  grep -E '^(Cap|Uid|Gid|Groups|Umask|NoNewPrivs|Seccomp:|Cpus_allowed_list)' /proc/self/status | fact status
  tr -s ' ' </proc/self/limits | fact limit
  for file in uid_map gid_map setgroups oom_score_adj loginuid cgroup; do echo $(cat /proc/self/$file) | fact $file; done
  echo $$ $(hostname) $(uname -m) $PWD $(cut -d' ' -f6,7 /proc/$$/stat) | fact process
  find / /dev /run /tmp -xdev ! -path '/usr/*' -exec stat -c '%N %F %a %u:%g' {} + 2>/dev/null | fact file
  for call in 152 159 248 250 298 300 304 321 330 444 999 '41 16 3 9' '74 99'; do probe call $call | fact "call $call"; done`;

/** A line that only one side prints has to be among these. "-" is systemd-nspawn, and "+" is Vessel. */
const INTENDED = {
  "later releases allow keyrings": /^. call (248|250) /,
  "the files behind these two are in a tmpfs of their own, not in /run":
    /^. mount \/proc\/(kmsg|sys\/kernel\/random\/boot_id) /,
  "the container's root owns these, and they are read-only": /^. file \/run\/host\/container-(uuid|manager) /,
  "PID 1 may notify whichever user it runs as": /^. file \/run\/host\/notify socket/,
  "the container's root owns these links": /^. file '\/dev\/char\//,
  "controllers that the host has not mounted stay so": /^- mount \/sys\/fs\/cgroup\/(?!pids|systemd)\w+ /,
  "the mount is read-only, and not its file system too": /^. mount \/sys\/fs\/cgroup ro,\S+ tmpfs r[ow],/,
  "the cover comes from the container's /run, not the host's": /^. mount \/home ro,/,
  "where the tree has no such file, it gets a copy and not an empty mount point": /^. \w+ \/etc\/localtime /,
  "nothing is made for a journal that is not linked": /^- file \/var\/log(\/journal)? /,
};

const INTENDED_SINCE_252 = {
  "later releases have this device": /^\+ file '?\/dev\/fuse /,
  "later releases allow Landlock": /^. call 444 /,
  "what tells of the host's kernel is hidden, as in later releases": /^\+ mount \/proc\/(keys|kallsyms|timer_list) ro/,
  "only its owner may write to a terminal, as in later releases": /^. mount \/dev\/pts .*,mode=6[02]0,/,
  "these are read-only, as in later releases": /^. mount \/run\/host\/(os-release|incoming|credentials) /,
  "later releases have this directory": /^\+ \w+ \/run\/host\/unix-export /,
  "a tree without systemd gets the host's layout, not v1": /^\+ mount \/sys\/fs\/cgroup\/unified /,
};

const INTENDED_SINCE_257 = {
  "a user who has no password gets no record of one": /^- file .*\.user-privileged/,
  "the directory is on a read-only mount, and is the container's root's":
    /^. file \/run\/host\/inaccessible directory /,
};

/** Debian 13's program runs on the host, with the loader and the libraries of its own tree. */
function programInTrixie(host) {
  const tree = host.path(basename(needs.TRIXIE_MACHINE));
  const libraries = `${tree}/usr/lib/x86_64-linux-gnu`;
  const loader = [`${libraries}/ld-linux-x86-64.so.2`, "--library-path", `${libraries}:${libraries}/systemd`];
  return [...loader, `${tree}/usr/bin/systemd-nspawn`];
}

const PEERS = [
  {
    name: "systemd-nspawn 252",
    need: needs.program("systemd-nspawn"),
    program: () => ["systemd-nspawn"],
    intended: INTENDED_SINCE_252,
  },
  {
    name: "systemd-nspawn 257",
    need: needs.tree(needs.TRIXIE_MACHINE),
    program: programInTrixie,
    intended: INTENDED_SINCE_257,
  },
];

async function runUnder(host, program, tree, words) {
  const result = await host.run([...program, ...STANDALONE, "-D", tree, ...words], { env: { TERM: "vt100" } });
  host.removeCgroups();
  return result;
}

async function factsUnder(host, program, path, flags) {
  const getent = '#!/bin/sh\n[ $1 = passwd ] && echo alice:x:1000:1001::/home/alice:/bin/sh || echo "alice  2000 2001"';
  const tree = host.makeTree(path, { "usr/bin/getent": getent });
  const { stdout, stderr } = await runUnder(host, program, tree, [...flags, "sh", "-c", PROBE]);
  expect(stdout, `${program} ${flags}: ${stderr}`).toContain("call 999");
  return new Set(stdout.split(/\r?\n/));
}

function optionSets(host) {
  const [low, high] = [host.mkdir("low"), host.mkdir("high")];
  return [
    [],
    ["--pipe", "--read-only"],
    ["--as-pid2", "--chdir=/usr", "-E", "A=b", "--hostname=other", "--personality=x86", "--cpu-affinity=0"],
    ["--user=root", "--private-network", "--capability=CAP_IPC_LOCK,CAP_SYS_TIME", "--drop-capability=CAP_SYS_BOOT"],
    [
      "--ambient-capability=CAP_KILL",
      "--no-new-privileges=yes",
      "--system-call-filter=@keyring",
      "--suppress-sync=yes",
    ],
    ["--rlimit=NOFILE=99:999", "--rlimit=RLIMIT_AS=4G", "--oom-score-adjust=7", "--set-credential=a:b"],
    ["--user=alice", "--ambient-capability=CAP_NET_RAW"],
    ["--volatile=yes"],
    ["--volatile=state"],
    ["--volatile=overlay", "--resolv-conf=bind-host", "--timezone=off"],
    [
      `--bind=${low}:/a`,
      `--bind-ro=${low}:/b`,
      "--tmpfs=/c:size=1m",
      `--overlay-ro=${low}:${high}:/d`,
      "--inaccessible=/home",
    ],
    ["--private-users=655360", "--private-users-ownership=chown"],
    ["-U", "--private-network"],
    ["-U", "--bind-user=player"],
  ];
}

async function compareFacts(host, peer) {
  // systemd-nspawn counts on systemd to have made this.
  await host.administer("mkdir -p /run/systemd/inaccessible/dir; chmod 0 /run/systemd/inaccessible/dir");
  const differences = new Set();

  for (const [index, flags] of optionSets(host).entries()) {
    const ours = await factsUnder(host, OURS, `ours/${index}`, flags);
    const theirs = await factsUnder(host, peer.program(host), `theirs/${index}`, flags);
    for (const line of theirs.difference(ours)) differences.add(`- ${line}`);
    for (const line of ours.difference(theirs)) differences.add(`+ ${line}`);
  }

  const explained = Object.values({ ...INTENDED, ...peer.intended });
  expect([...differences].filter((line) => !explained.some((pattern) => pattern.test(line)))).toEqual([]);
  expect(explained.filter((pattern) => ![...differences].some((line) => pattern.test(line)))).toEqual([]);
}

async function compareOutcomes(host, peer) {
  for (const words of [
    ["sh", "-c", "echo out; echo -n error >&2; exit 7"],
    ["sh", "-c", "exit 133"],
    ["--pipe", "--user=daemon", "--setenv=TERM", "sh", "-c", "id; env | sort; echo error >&2"],
    ["--as-pid2", "sh", "-c", "kill -KILL $$"],
    ["--as-pid2", "sh", "-c", "kill -INT 1; exec sleep 100"],
    ["--as-pid2", "sh", "-c", "kill -37 1; exec sleep 100"],
    ["--pipe", "absent"],
    ["--pipe", "--user=absent", "true"],
    ["--boot", "--as-pid2"],
  ]) {
    const outcome = async (program) => {
      const { status, stdout } = await runUnder(host, program, host.bookworm, ["--read-only", ...words]);
      return { words, status, stdout };
    };
    expect(await outcome(OURS)).toEqual(await outcome(peer.program(host)));
  }
}

for (const peer of PEERS) {
  // systemd-nspawn leaves its cgroups behind.
  const options = { needs: [peer.need, hybridCgroups, needs.tree(needs.BOOKWORM)], isUntidy: true };
  const facts = `mounts, files, variables, privileges, limits and ids differ only as intended from ${peer.name}`;
  hostTest(ROOT, facts, (host) => compareFacts(host, peer), options);
  const outcomes = `in Debian, output and exit statuses are those of ${peer.name}`;
  hostTest(ROOT, outcomes, (host) => compareOutcomes(host, peer), options);
}
