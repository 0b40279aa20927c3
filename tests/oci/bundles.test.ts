import { describe, expect } from "bun:test";
import { chmodSync, readlinkSync } from "node:fs";
import { probeProgram } from "../machine/small-tree.ts";
import { expectRefusal, outputOf } from "../support/host.ts";
import { program, root, testNeeding, userNamespaces } from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { Bundle, bundleTest, hostBundle } from "./support.ts";

const test = bundleTest();
const asRoot = bundleTest(root);
const STATUS = (names) => `grep -E '^(${names}):' /proc/self/status | xargs`;

function withoutNamespace(config, kind) {
  config.linux.namespaces = config.linux.namespaces.filter(({ type }) => type !== kind);
}

for (const tool of ["crun", "runc"]) {
  test(`--oci-bundle runs what "${tool} spec" writes, unchanged and without a warning`, async () => {
    await using bundle = await hostBundle(`${tool} spec`);
    const script = "hostname; echo $$ $TERM; test -t 0 && echo terminal; touch /new || ls /sys/class/net";

    const run = await bundle.runText(bundle.template, ["sh", "-c", script]);

    expect(run.stderr).toBe("");
    expect(run.stdout.split(/\r?\n/)).toEqual([
      tool,
      "1 xterm",
      "terminal",
      expect.stringContaining("Read-only"),
      "lo",
      "",
    ]);
  });

  testNeeding(userNamespaces, program(tool, "busybox"))(`an ordinary user runs "${tool} spec --rootless"`, async () => {
    await using box = sandbox();
    const bundle = await Bundle.make(box, `${tool} spec --rootless`);

    const run = await bundle.run("id -u; hostname; touch /new 2>&1 || true");

    expect(run).toMatchObject({ status: 0, stdout: `0\n${tool}\ntouch: /new: Read-only file system\n`, stderr: "" });
  });
}

describe("process", () => {
  asRoot("arguments, variables, directory, user, limits and the status are the bundle's", async () => {
    await using bundle = await hostBundle();
    const script =
      'echo "$WORD"; pwd; id -u; id -G; umask; ulimit -Sn; ulimit -Hn; cat /proc/self/oom_score_adj; exit 7';

    const run = await bundle.run(script, ({ process }) => {
      process.env.push("WORD=é = 日");
      process.cwd = "/usr";
      process.user = { uid: 12, gid: 34, additionalGids: [56], umask: 0o27 };
      process.rlimits = [{ type: "RLIMIT_NOFILE", soft: 100, hard: 200 }];
      process.oomScoreAdj = 300;
    });

    expect(run).toMatchObject({ status: 7, stdout: "é = 日\n/usr\n12\n34 56\n0027\n100\n200\n300\n" });
  });

  asRoot("capabilities and noNewPrivileges are exactly the bundle's", async () => {
    await using bundle = await hostBundle();
    const script = STATUS("Cap(Eff|Bnd|Amb)|NoNewPrivs");
    const kill = ["CAP_KILL"];

    const asUser = await bundle.output(script, ({ process }) => {
      process.user.uid = 5;
      process.noNewPrivileges = false;
      process.capabilities = { bounding: [...kill, "CAP_CHOWN"], permitted: kill, inheritable: kill, ambient: kill };
    });

    expect(await bundle.output(script)).toMatch(/^CapEff: 0+20000420 CapBnd: 0+20000420 CapAmb: 0+ NoNewPrivs: 1$/);
    expect(asUser).toMatch(/^CapEff: 0+20 CapBnd: 0+21 CapAmb: 0+20 NoNewPrivs: 0$/);
  });

  test("the terminal has the bundle's size", async () => {
    await using bundle = await hostBundle();
    const edit = ({ process }) => Object.assign(process, { terminal: true, consoleSize: { height: 31, width: 97 } });

    expect(await bundle.output("stty size", edit)).toBe("31 97");
  });

  test("the command line wins, and no .nspawn file is read", async () => {
    await using bundle = await hostBundle();
    bundle.box.write("bundle/rootfs.nspawn", "[Exec]\nEnvironment=FILE=read\n");

    expect(await bundle.output("hostname; echo ${FILE-unread}", undefined, ["--hostname=typed"])).toBe("typed\nunread");
  });
});

describe("what a bundle leaves out", () => {
  test("one without linux, mounts or capabilities runs, in namespaces of its own and with no capability", async () => {
    await using bundle = await hostBundle();

    const run = await bundle.run(
      `echo $$; ${STATUS("Cap(Prm|Bnd)")}; ls /dev/pts; grep -q " /proc/sys proc ro" /proc/mounts`,
      (config) => {
        for (const key of ["linux", "mounts"]) delete config[key];
        for (const key of ["capabilities", "env"]) delete config.process[key];
      },
    );

    expect(run).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^1\nCapPrm: 0+ CapBnd: 0+\nptmx\n$/),
      stderr: "",
    });
  });

  test("options change its capabilities, filter and variables, and bring back no default", async () => {
    await using bundle = await hostBundle();
    const words = [
      "--drop-capability=CAP_KILL",
      "--capability=CAP_CHOWN",
      "--system-call-filter=~sethostname",
      "-EA=b",
    ];
    const script = `${STATUS("Cap(Eff|Bnd)")}; echo $A $TERM; mkdir /dev/shm/d 2>&1 || true`;
    const syscalls = [{ names: ["mkdir", "mkdirat"], action: "SCMP_ACT_ERRNO", errnoRet: 28 }];
    const edit = ({ linux }) => Object.assign(linux, { seccomp: { defaultAction: "SCMP_ACT_ALLOW", syscalls } });

    expect(await bundle.output(script, edit, words)).toMatch(
      /^CapEff: 0+20000401 CapBnd: 0+20000401\nb xterm\n.*No space/,
    );
  });

  test("without a sysfs of its own it can read its cgroups, and not change them", async () => {
    await using bundle = await hostBundle();
    const script = "awk '$3 ~ /^cgroup/ { print substr($4, 1, 2) }' /proc/mounts | tail -n 1";

    expect(await bundle.output(script, (config) => delete config.mounts)).toBe("ro");
  });

  test("a credential brings /run/host", async () => {
    await using bundle = await hostBundle();
    const edit = ({ root }) => Object.assign(root, { readonly: false });

    expect(await bundle.output("cat $CREDENTIALS_DIRECTORY/a", edit, ["--set-credential=a:b"])).toBe("b");
  });
});

describe("files", () => {
  asRoot("options that crun 1.8 lacks apply too, as do the root's propagation and the domain name", async () => {
    await using bundle = await hostBundle();
    const source = bundle.box.mkdir("data");
    const script = `awk '$5 ~ "^/(.)?$" { print $5, $6, $7, $NF }' /proc/self/mountinfo; cat /proc/sys/kernel/domainname`;

    const output = await bundle.output(script, (config) => {
      config.domainname = "example.org";
      config.linux.rootfsPropagation = "unbindable";
      config.mounts.push(
        { destination: "/a", source, options: ["bind", "nosymfollow", "rnoatime", "rshared"] },
        { destination: "/b", type: "tmpfs", options: ["lazytime", "noexec"] },
        { destination: "/b", options: ["remount", "exec", "ro", "size=8k"] },
      );
    });

    expect(output.split("\n")).toEqual([
      expect.stringMatching(/^\/ ro\S* unbindable/),
      expect.stringMatching(/^\/a rw\S*,noatime,nosymfollow shared:/),
      expect.stringMatching(/^\/b ro,relatime - rw,lazytime,size=8k/),
      "example.org",
    ]);
  });

  test("binds and file systems are mounted with their options", async () => {
    await using bundle = await hostBundle();
    bundle.box.write("bundle/data/note", "from the bundle");
    const saves = bundle.box.mkdir("saves");
    chmodSync(saves, 0o777);
    const script = "cat /in/note; echo; touch /out/new; ! touch /in/new; grep -E ' /(scratch|dev/shm) ' /proc/mounts";

    const output = await bundle.output(script, ({ mounts }) =>
      mounts.push(
        { destination: "/in", source: "data", options: ["rbind", "ro"] },
        { destination: "/out", type: "none", source: saves, options: ["bind", "rw"] },
        { destination: "/scratch", type: "tmpfs", source: "tmpfs", options: ["noexec", "size=1m"] },
      ),
    );

    expect(output).toStartWith("from the bundle\n");
    expect(output).toMatch(/\/scratch tmpfs rw,noexec.*size=1024k/);
    expect(output).toMatch(/\/dev\/shm tmpfs rw,nosuid,nodev,noexec.*size=65536k/);
    expect(bundle.box.list("saves")).toEqual(["new"]);
  });

  test("masked paths are empty and read-only ones refuse writes, in a root that takes them", async () => {
    await using bundle = await hostBundle();
    const script = "touch /new; cat /etc/os-release /proc/timer_list; ls /root; touch /var/new 2>&1 || true";
    bundle.box.write("bundle/rootfs/root/secret", "");

    const output = await bundle.output(script, ({ root, linux, process }) => {
      root.readonly = false;
      for (const set of ["bounding", "permitted", "effective"]) process.capabilities[set].push("CAP_DAC_OVERRIDE");
      linux.maskedPaths.push("/etc/os-release", "/root", "/missing");
      linux.readonlyPaths.push("/var", "/missing");
    });

    expect(output).toBe("touch: /var/new: Read-only file system");
    expect(bundle.box.exists("bundle/rootfs/new")).toBe(true);
  });

  asRoot("a masked file reads as empty for any user, as under runc", async () => {
    await using bundle = await hostBundle();
    const edit = ({ process, linux }) => {
      process.user.uid = 5;
      linux.maskedPaths.push("/etc/os-release", "/usr/lib");
    };
    bundle.box.write("bundle/rootfs/usr/lib/hidden", "");

    expect(await bundle.output("wc -c </etc/os-release; ls /usr/lib", edit)).toBe("0");
  });

  asRoot("devices are made with their numbers, modes and owners", async () => {
    await using bundle = await hostBundle();

    const output = await bundle.output(
      "stat -c '%F %t:%T %a %u:%g' /dev/nothing /dev/queue; head -c3 /dev/nothing | wc -c",
      ({ linux }) => {
        linux.devices = [
          { path: "/dev/nothing", type: "c", major: 1, minor: 5, fileMode: 0o604, uid: 3, gid: 4 },
          { path: "/dev/queue", type: "p" },
        ];
      },
    );

    expect(output).toBe("character special file 1:5 604 3:4\nfifo 0:0 644 0:0\n3");
  });
});

describe("namespaces", () => {
  asRoot("those that are not listed stay the host's", async () => {
    await using bundle = await hostBundle();
    const script = "readlink /proc/self/ns/ipc; readlink /proc/self/ns/pid";
    const ours = ["ipc", "pid"].map((kind) => readlinkSync(`/proc/self/ns/${kind}`));
    await bundle.box.must("ip link add br0 type bridge");

    const shared = await bundle.output(`${script}; ls /sys/class/net`, (config) => {
      for (const kind of ["ipc", "pid", "network"]) withoutNamespace(config, kind);
    });

    expect(shared.split("\n")).toEqual([...ours, "br0", "lo"]);
    for (const namespace of (await bundle.output(script)).split("\n")) expect(ours).not.toContain(namespace);
  });

  test("a network namespace is joined by its path", async () => {
    await using bundle = await hostBundle();
    await bundle.box.must("ip netns add other; ip -n other link add br9 type bridge");

    const output = await bundle.output("ls /sys/class/net", ({ linux }) => {
      linux.namespaces.find(({ type }) => type === "network").path = "/run/netns/other";
    });

    expect(output).toBe("br9\nlo");
  });

  asRoot("id maps may have several ranges, and differ for users and groups", async () => {
    await using bundle = await hostBundle();

    const output = await bundle.output("cat /proc/self/uid_map /proc/self/gid_map | xargs; id -u", ({ linux }) => {
      linux.namespaces.push({ type: "user" });
      linux.uidMappings = [
        { containerID: 0, hostID: 61000, size: 1 },
        { containerID: 1, hostID: 300000, size: 1000 },
      ];
      linux.gidMappings = [{ containerID: 0, hostID: 61000, size: 10 }];
    });

    expect(output).toBe("0 61000 1 1 300000 1000 0 61000 10\n0");
  });

  test("a sysctl of the container's namespaces is set, and one of the host is only warned of", async () => {
    await using bundle = await hostBundle();

    const run = await bundle.run("cat /proc/sys/net/ipv4/ip_default_ttl /proc/sys/kernel/msgmax", ({ linux }) => {
      linux.sysctl = { "net.ipv4.ip_default_ttl": "33", "kernel.msgmax": "4444", "vm.no_such_setting": "1" };
    });

    expect(outputOf(run)).toBe("33\n4444");
    expect(run.stderr).toContain("linux.sysctl.vm.no_such_setting is ignored: it would change the host");
  });
});

describe("seccomp and resources", () => {
  test("the filter answers with the bundle's errno, by argument too, and can kill", async () => {
    await using bundle = await hostBundle();
    const script =
      "cd /dev/shm; mkdir d 2>&1 || true; kill -0 1; kill -CONT 1 2>&1 || true; sh -c 'sync; exit $?' || echo $?";

    const output = await bundle.output(script, ({ linux }) => {
      const signal = { index: 1, value: 18, op: "SCMP_CMP_EQ" };
      linux.seccomp = {
        defaultAction: "SCMP_ACT_ALLOW",
        architectures: ["SCMP_ARCH_X86_64", "SCMP_ARCH_X86", "SCMP_ARCH_AARCH64"],
        syscalls: [
          { names: ["mkdir", "mkdirat", "a_future_call"], action: "SCMP_ACT_ERRNO", errnoRet: 28 },
          { names: ["kill"], action: "SCMP_ACT_ERRNO", args: [signal] },
          { names: ["sync"], action: "SCMP_ACT_KILL_PROCESS" },
        ],
      };
    });

    expect(output.split("\n")).toEqual([
      expect.stringContaining("No space left"),
      expect.stringContaining("not permitted"),
      "159",
    ]);
  });

  test("a rule against a recent call holds, and a name that no kernel has is reported", async () => {
    await using bundle = await hostBundle();
    bundle.box.write("bundle/rootfs/usr/bin/probe", probeProgram(), 0o755);
    const syscalls = [{ names: ["mseal", "riscv_hwprobe", "msael"], action: "SCMP_ACT_ERRNO", errnoRet: 28 }];

    const run = await bundle.run("probe call 462", ({ linux }) => {
      linux.seccomp = { defaultAction: "SCMP_ACT_ALLOW", syscalls };
    });

    expect(outputOf(run)).toBe("ENOSPC");
    expect(run.stderr.match(/"\w+"/g)).toEqual(['"msael"']);
  });

  test("cpus and the personality apply", async () => {
    await using bundle = await hostBundle();

    const output = await bundle.output(`${STATUS("Cpus_allowed_list")}; uname -m`, ({ linux }) => {
      linux.resources.cpu = { cpus: "0" };
      linux.personality = { domain: "LINUX32" };
    });

    expect(output).toBe("Cpus_allowed_list: 0\ni686");
  });

  test("a limit that cannot be enforced stops the start", async () => {
    await using bundle = await hostBundle();
    await bundle.box.must("mount -t tmpfs none /sys/fs/cgroup");

    const run = await bundle.run("echo started", ({ linux }) => {
      linux.resources.memory = { limit: 1 << 26 };
    });

    expectRefusal(run, 'Cannot enforce "MemoryMax=67108864": cgroup v2 is not mounted');
  });
});
