import { expect, test } from "bun:test";
import fc from "fast-check";
import { FILE_KEYS } from "../../lib/machine/settings/nspawn-file/keys.ts";
import { parseSettingsFile, splitQuoted } from "../../lib/machine/settings/nspawn-file/read.ts";
import { ANY_ROOT, hostTest, SINGLE_ID } from "./host.ts";

const BESIDE = "trees/small.nspawn";

/** Each key with the options that it must equal. */
const EQUIVALENTS = `
  Exec.ProcessTwo=yes -a | Exec.Boot=on -b | Exec.Ephemeral=1 -x | Exec.Parameters=id id | Exec.Environment=A=b -EA=b
  Exec.User=alice -ualice | Exec.WorkingDirectory=/usr --chdir=/usr | Exec.PivotRoot=/usr/.. --pivot-root=/
  Exec.Capability=CAP_SYSLOG --capability=CAP_SYSLOG | Exec.DropCapability=all --drop-capability=all
  Exec.AmbientCapability=CAP_KILL --ambient-capability=CAP_KILL | Exec.NoNewPrivileges=yes --no-new-privileges=yes
  Exec.Personality=x86 --personality=x86 | Exec.PrivateUsers=pick -U | Exec.Hostname=other --hostname=other
  Exec.SystemCallFilter=~sync --system-call-filter=~sync | Exec.OOMScoreAdjust=5 --oom-score-adjust=5
  Exec.CPUAffinity=0 --cpu-affinity=0 | Exec.ResolvConf=off --resolv-conf=off | Exec.Timezone=off --timezone=off
  Exec.SuppressSync=yes --suppress-sync=yes | Exec.LimitNOFILE=9:99 --rlimit=NOFILE=9:99 | Files.ReadOnly=yes --read-only
  Files.Volatile=state --volatile=state | Files.Bind=/usr:/mnt --bind=/usr:/mnt | Files.BindReadOnly=/usr --bind-ro=/usr
  Files.TemporaryFileSystem=/mnt --tmpfs=/mnt | Files.Inaccessible=/etc --inaccessible=/etc
  Files.Overlay=/usr::/mnt --overlay=/usr::/mnt | Files.OverlayReadOnly=/usr:/etc --overlay-ro=/usr:/etc
  Network.Private=yes --private-network`;

hostTest(ANY_ROOT, "each key plans what its option does", async (host) => {
  const plan = async (...words) => {
    const fixed = ["--dry-run=json", "-q", "-D", host.tree, "-M", "small", `--uuid=${"1".repeat(32)}`];
    const { stdout, stderr } = await host.spawn([...fixed, ...words]);
    return stderr + stdout.replace(/boot-id"},"content":"[^"]*/, "");
  };
  const plain = await plan();

  for (const [, section, line, flag] of EQUIVALENTS.matchAll(/(\w+)\.(\S+) (\S+)/g)) {
    host.put("/run/systemd/nspawn/small.nspawn", `[${section}]\n${line}\n`);
    const [fromFile, fromFlag] = await Promise.all([plan(), plan("--settings=no", flag)]);

    expect(fromFile).toBe(fromFlag);
    if (!line.startsWith("PivotRoot")) expect(fromFile, line).not.toBe(plain);
  }
});

hostTest(ANY_ROOT, "the first file counts: of /etc, of /run, or beside the tree", async (host) => {
  const name = (...flags) => host.output(flags, "hostname");

  host.write(BESIDE, "[Exec]\nHostname=beside");
  expect([await name(), await name("-x")]).toEqual(["beside", "beside"]);
  host.put("/run/systemd/nspawn/small.nspawn", "[Exec]\nHostname=run");
  expect(await name()).toBe("run");
  host.put("/etc/systemd/nspawn/small.nspawn", "[Exec]\nHostname=etc");
  expect([await name(), await name("--settings=no"), await name("-M", "other")]).toEqual(["etc", "small", "other"]);
});

hostTest(
  [ANY_ROOT, SINGLE_ID],
  "a file beside the tree may restrict the container, and only if trusted widen it",
  async (host) => {
    host.write("home/secret", "");
    host.write(
      BESIDE,
      `[Exec]\nEphemeral=yes\nSystemCallFilter=munlockall\nNoNewPrivileges=yes\n[Files]\nBind=${host.home}:/mnt`,
    );
    const script = "ls /mnt; probe call 152; grep NoNew /proc/self/status";

    const untrusted = await host.inside([], script);

    expect(untrusted.stdout).toBe("EPERM\nNoNewPrivs:\t1\n");
    expect(untrusted.stderr.match(/nspawn:\d+: .*needs a trusted file/g)).toHaveLength(3);
    expect(await host.output(["--settings=trusted"], script)).toBe("secret\nok\nNoNewPrivs:\t1");
  },
);

hostTest(ANY_ROOT, "a group of options replaces the file's, or with override is replaced by it", async (host) => {
  const content = "[Exec]\nEnvironment=A=file B=file\nLimitCORE=512\nLimitNOFILE=50\n[Files]\nTemporaryFileSystem=/mnt";
  host.put("/etc/systemd/nspawn/small.nspawn", content);
  const flags = ["-E", "A=typed", "--rlimit=NOFILE=60", "--tmpfs=/home"];
  const script = "echo $A $B $(ulimit -c) $(ulimit -n) $(grep -oE ' /(mnt|home) ' /proc/mounts)";

  expect(await host.inside(flags, script)).toMatchObject({
    stdout: "typed 1 60 /home\n",
    stderr: expect.stringMatching(/Dropping the mounts of .*small.nspawn.*"\/mnt"/),
  });
  expect((await host.inside([...flags, "--settings=override"], script)).stdout).toBe("file file 1 50 /mnt\n");
});

hostTest(SINGLE_ID, "a file reads the same however it was saved", async (host) => {
  const text = `# café\n[Files]\n\n[Exec]  \nParameters = sh -c \\\n# comment\n  'echo "$0|$1|$A"' x="y z" a\\b \\ \n\nEnvironment="A=é è"  \n`;
  const windows = text.replaceAll("\n", "\r\n");
  const utf16 = Buffer.from(`\ufeff${windows}`, "utf16le");

  for (const content of [text, `\ufeff${windows}`, text.trimEnd(), utf16, Buffer.from(utf16).swap16()]) {
    host.write(BESIDE, content);
    expect(await host.spawn(["-PD", host.tree])).toMatchObject({ stdout: "x=y z|a\\b|é è\n", stderr: "" });
  }
});

hostTest(SINGLE_ID, "a bad line is a warning with its number, and a damaged file stops the start", async (host) => {
  host.write(BESIDE, "Early=1\n[Exec]\nHostnam=a\nBoot=maybe\nX-Mine=1\nno equals\nHostname=good\nBind=/\n\x1b[2J=1");
  const { stdout, stderr } = await host.inside([], "hostname");

  expect(stdout).toBe("good\n");
  expect(stderr.match(/(?<=nspawn:)\d+/g)).toEqual(["1", "3", "4", "6", "8", "9"]);
  expect(stderr).toMatch(/did you mean Hostname in \[Exec\].*did you mean Bind in \[Files\]/s);
  expect(stderr).not.toContain("\x1b");

  for (const [content, cause] of [
    ["[Exec\nBoot=yes", "line 1"],
    [Buffer.from("[Exec]\nUser=caf\xe9", "latin1"), "line 2 is not UTF-8"],
    [`[Exec]\nUser=${"a".repeat(2 << 20)}`, "longer than 1 MiB"],
    ["#\n".repeat(3 << 20), "4 MiB"],
  ]) {
    host.write(BESIDE, content);
    expect(await host.refusal([])).toContain(cause);
  }
});

const VALUES = [
  "",
  "yes",
  "~",
  "/a",
  "a:b",
  "A=b",
  "all",
  "0",
  "help",
  '"',
  "\\",
  "pick",
  "+/x::/y",
  "1-0",
  "__proto__",
];
const line = fc.oneof(
  fc.string(),
  fc
    .tuple(fc.constantFrom(...FILE_KEYS.keys()), fc.oneof(fc.constantFrom(...VALUES), fc.string({ unit: "binary" })))
    .map(([key, value]) => `[${key.replace(".", "]\n")}=${value}`),
);

test("no text makes the reader throw, or lets an untrusted file widen the container", () => {
  const widening = [
    "mounts",
    "users",
    "bindUsers",
    "network",
    "ports",
    "ambientCapabilities",
    "ephemeral",
    "linkJournal",
  ];

  fc.assert(
    fc.property(fc.array(line, { maxLength: 8 }), (lines) => {
      parseSettingsFile(lines.join("\n"), true, "pid1");
      const { settings } = parseSettingsFile(lines.join("\n"), false, "pid1");

      expect(widening.filter((field) => settings[field] !== undefined)).toEqual([]);
      expect([settings.capabilities?.added ?? 0n, settings.systemCalls?.allowed ?? [], settings.limits.size]).toEqual([
        0n,
        [],
        0,
      ]);
    }),
    { seed: 5, numRuns: 2000 },
  );
});

test("any words come back from being quoted", () => {
  const quoted = (word) => `'${word.replaceAll("'", `'"'"'`)}'`;

  fc.assert(
    fc.property(fc.array(fc.string()), (words) => {
      expect(splitQuoted(words.map(quoted).join(" \t"))).toEqual(words);
    }),
    { seed: 5 },
  );
});

/** A value for each key that widens what a container may do. This list is kept apart from the table on purpose. */
const PRIVILEGED = `
  Exec.Ephemeral=yes Exec.Capability=CAP_SYSLOG Exec.AmbientCapability=CAP_KILL Exec.MachineID=${"1".repeat(32)}
  Exec.PrivateUsers=pick Exec.PrivateUsersDelegate=1 Exec.SystemCallFilter=keyctl Exec.OOMScoreAdjust=-5 Exec.CPUAffinity=0
  Exec.LinkJournal=host Exec.LimitCPU=1 Exec.LimitFSIZE=1 Exec.LimitDATA=1 Exec.LimitSTACK=1 Exec.LimitCORE=1 Exec.LimitRSS=1
  Exec.LimitNPROC=1 Exec.LimitNOFILE=1 Exec.LimitMEMLOCK=1 Exec.LimitAS=1 Exec.LimitLOCKS=1 Exec.LimitSIGPENDING=1
  Exec.LimitMSGQUEUE=1 Exec.LimitNICE=1 Exec.LimitRTPRIO=1 Exec.LimitRTTIME=1
  Files.Bind=/usr Files.BindReadOnly=/usr Files.TemporaryFileSystem=/mnt Files.Inaccessible=/etc Files.Overlay=/usr::/mnt
  Files.OverlayReadOnly=/usr:/etc Files.PrivateUsersOwnership=chown Files.PrivateUsersChown=yes Files.BindUser=alice
  Files.BindUserShell=yes Network.Private=yes Network.NamespacePath=/run/netns/x Network.VirtualEthernet=yes
  Network.VirtualEthernetExtra=a Network.Interface=a Network.MACVLAN=a Network.IPVLAN=a Network.Bridge=a Network.Zone=a
  Network.Port=80`;

test.each(PRIVILEGED.match(/\S+/g))("%s counts only in a trusted file", (assignment) => {
  const text = assignment.replace(/^(\w+)\./, "[$1]\n");
  const nothing = parseSettingsFile("", false, "pid1").settings;

  const [trusted, untrusted] = [true, false].map((isTrusted) => parseSettingsFile(text, isTrusted, "pid1"));

  expect(trusted.complaints).toEqual([]);
  expect(trusted.settings).not.toEqual(nothing);
  expect(untrusted.settings).toEqual(nothing);
  expect(untrusted.complaints).toMatchObject([{ text: expect.stringContaining("needs a trusted file") }]);
});

test("every privileged key has such a case", () => {
  const privileged = [...FILE_KEYS].filter(([, key]) => key.isPrivileged).map(([name]) => name);

  expect(privileged.sort()).toEqual(PRIVILEGED.match(/\w+\.\w+(?==)/g).sort());
});
