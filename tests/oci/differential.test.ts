// The same bundle under Debian's crun and under us.
import { expect } from "bun:test";
import { outputOf } from "../support/host.ts";
import { root } from "../support/needs.ts";
import { bundleTest, hostBundle } from "./support.ts";

const test = bundleTest(root);

/** crun refuses hybrid cgroups even when it is to use none. */
const CRUN = `umount --lazy /sys/fs/cgroup; mount -t cgroup2 none /sys/fs/cgroup
  exec crun --root=/run/crun --cgroup-manager=disabled run --no-new-keyring --bundle "$1" peer`;
const STATUS = "grep -E '^(Cap|Uid|Gid|Groups|Umask|NoNewPrivs|Seccomp:)' /proc/self/status";
const VARIABLES = "tr '\\0' '\\n' </proc/1/environ | sort";
/** Place, flags, propagation without its group's number, type and the file system's options. */
const mountsIn = (pattern) =>
  `awk '$5 ~ "${pattern}" { print $5, $6, ($7 == "-" ? "" : substr($7, 1, 6)), $(NF - 2), $NF }' /proc/self/mountinfo`;

async function expectSame(bundle, script, edit) {
  const withoutCgroups = (config) => {
    delete config.linux.resources;
    config.mounts = config.mounts.filter(({ type }) => type !== "cgroup");
    edit(config);
  };
  const ours = await bundle.output(script, withoutCgroups);
  const theirs = outputOf(
    await bundle.box.run(["unshare", "--mount", "--propagation=unchanged", "sh", "-ec", CRUN, "sh", bundle.path]),
  );

  expect(ours).not.toBe("");
  expect(ours).toBe(theirs);
}

test("users, variables, directories and limits are the same", async () => {
  await using bundle = await hostBundle();
  bundle.box.write("bundle/rootfs/etc/passwd", "root:x:0:0::/root:/bin/sh\nalice:x:1000:100::/home/alice:/bin/sh\n");
  const script = `${STATUS}; ${VARIABLES}; pwd; hostname; cat /proc/sys/kernel/domainname /proc/self/limits`;
  const PROCESSES = [
    {},
    { user: undefined, rlimits: undefined, noNewPrivileges: false },
    { user: { uid: 1000, gid: 100, additionalGids: [7, 8], umask: 0o77 }, cwd: "/var" },
    { user: { uid: 4321, gid: 4321 }, cwd: "/not/yet", env: ["PATH=/bin", "HOME=/"] },
    { env: ["PATH=/bin", "HOME=/elsewhere", "EMPTY=", "A=b=c", "container=mine"] },
  ];

  for (const fields of PROCESSES) await expectSame(bundle, script, ({ process }) => Object.assign(process, fields));
  await expectSame(bundle, "hostname", (config) => delete config.hostname);
});

test("capabilities are the same, and none without a list", async () => {
  await using bundle = await hostBundle();
  const [one, two] = [["CAP_KILL"], ["CAP_KILL", "CAP_SYS_ADMIN"]];
  const SETS = [
    {},
    { bounding: two },
    { bounding: two, permitted: two, effective: one },
    { bounding: two, permitted: two, effective: two, inheritable: one, ambient: one },
  ];

  for (const capabilities of [undefined, ...SETS])
    for (const uid of [0, 5])
      for (const noNewPrivileges of [true, false])
        await expectSame(bundle, STATUS, ({ process }) =>
          Object.assign(process, { capabilities, noNewPrivileges, user: { uid, gid: 0 } }),
        );
});

test("the container has the bundle's mounts, devices and files, and no others", async () => {
  await using bundle = await hostBundle();
  for (const path of ["tmp/kept", "run/kept"]) bundle.box.write(`bundle/rootfs/${path}`, "");
  const places = "awk '{ print $5, substr($6, 1, 2) }' /proc/self/mountinfo | sort";
  const script = `${places}; ${mountsIn("^/(proc|dev|dev/(pts|shm|mqueue))$")} | sort; ls / /tmp /run /dev | grep -v core`;

  for (const readonly of [false, true])
    await expectSame(bundle, script, ({ root }) => Object.assign(root, { readonly }));
});

test("mounts are made in the order of the list", async () => {
  await using bundle = await hostBundle();
  for (const name of ["first", "second"]) bundle.box.write(`bundle/${name}/${name}`, "");
  const bind = (destination, source) => ({ destination, source, type: "bind", options: ["bind"] });
  const memory = (destination, ...options) => ({ destination, type: "tmpfs", source: "tmpfs", options });

  await expectSame(bundle, "find /a /b /c /run; cat /p/1/comm; ls /proc/fs /dev/shm", ({ mounts }) =>
    mounts.push(
      ...[bind("/a/in", "first"), bind("/a", "second"), bind("/b", "second"), bind("/b", "first")],
      ...[memory("/c", "ro"), bind("/c/in", "first"), bind("/run", "first"), bind("/dev/shm", "second")],
      { destination: "/p", type: "proc", source: "proc" },
    ),
  );
});

const FLAGS = `defaults ro rw nosuid suid nodev dev noexec exec noatime atime nodiratime diratime relatime norelatime
  strictatime nostrictatime sync async dirsync mand nomand rw,ro nosuid,nodev,noexec private`.split(/\s+/);
/** crun 1.8 drops or refuses the rest, and takes "rprivate" for "rbind". bundles.test.ts has those. */
const RECURSIVE = "rro rrw rnosuid rsuid rnodev rdev rnoexec rexec".split(" ");

test("every option of a file system does the same", async () => {
  await using bundle = await hostBundle();
  const lists = [...FLAGS, "size=1m,mode=710,uid=3,gid=4", "nr_inodes=9,noexec"];

  await expectSame(bundle, `${mountsIn("^/m/")}; stat -c '%a %u:%g' /m/* /var`, ({ mounts }) => {
    mounts.push({ destination: "/var", type: "tmpfs", source: "tmpfs" });
    for (const list of lists)
      mounts.push({ destination: `/m/${list}`, type: "tmpfs", source: "tmpfs", options: list.split(",") });
  });
});

test("every option of a bind does the same, to the mounts below it too", async () => {
  await using bundle = await hostBundle();
  await bundle.box.must(
    "mkdir -p /run/top; mount -t tmpfs top /run/top; mkdir /run/top/in; mount -t tmpfs in /run/top/in",
  );

  await expectSame(bundle, mountsIn("^/m/"), ({ mounts }) => {
    for (const kind of ["bind", "rbind"])
      for (const list of [...FLAGS, ...RECURSIVE, "slave"])
        mounts.push({ destination: `/m/${kind},${list}`, source: "/run/top", options: [kind, ...list.split(",")] });
  });
});
