// The numbers of both architectures against their sources, so that none can be right for only one.
import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { callNumbers } from "../../lib/machine/security/syscall-numbers.ts";
import { ARM64 } from "../../lib/sys/architectures/arm64.ts";
import { X86_64 } from "../../lib/sys/architectures/x86-64.ts";
import { SIGNAL } from "../../lib/sys/signals.ts";
import { outputOf } from "../support/host.ts";
import { program, testNeeding } from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { kernelHeaders, macrosOf, valuesOf } from "./headers.ts";

const HEADERS = [
  ..."errno fcntl ioctls mman poll resource signal socket sockios stat statfs termbits termios unistd"
    .split(" ")
    .map((name) => `asm/${name}.h`),
  ...`audit btrfs capability dm-ioctl eventpoll falloc fcntl filter fs if_addr if_tun inotify kd keyctl loop magic memfd mman
    mount netlink nsfs openat2 personality prctl rtnetlink sched seccomp sockios stat sysinfo wait`
    .split(/\s+/)
    .map((name) => `linux/${name}.h`),
];
const AUDIT_NAMES = { "x86-64": "X86_64", x32: "X86_64", i386: "I386", arm64: "AARCH64", arm: "ARM" };
/** The calls whose structure is not laid out alike. The tables have no layouts, because Vessel makes none of them. */
const UNPORTABLE_CALLS = {
  stat: ["stat", "fstat", "lstat", "newfstatat"],
  epoll_event: ["epoll_ctl", "epoll_wait", "epoll_pwait", "epoll_pwait2"],
};
const SHARED_STRUCTURES = {
  flock: ["l_start", "l_len", "l_pid"],
  statfs: ["f_bsize", "f_flags"],
  statx: ["stx_mode", "stx_size", "stx_mtime"],
  pollfd: ["revents"],
  termios: ["c_oflag", "c_lflag", "c_cc"],
  winsize: ["ws_col"],
  sigaction: ["sa_flags", "sa_restorer", "sa_mask"],
  sysinfo: ["totalram", "mem_unit"],
  loop_config: ["info.lo_offset", "info.lo_flags"],
  dm_ioctl: ["dev", "name"],
  seccomp_data: ["arch", "args"],
  inotify_event: ["len"],
};

const headerTest = testNeeding(...kernelHeaders);

const onBoth = (ask) => Promise.all(["x86-64", "arm64"].map(ask));

/** The names of the numbers that are written outside the tables, and so have to hold for both architectures. */
function sharedConstants() {
  const found = (files, pattern) =>
    [...new Bun.Glob(files).scanSync(PROJECT)]
      .filter((path) => !path.startsWith("lib/sys/architectures/"))
      .flatMap((path) => readFileSync(join(PROJECT, path), "utf8").match(pattern) ?? []);
  const ofHelper = found("native/*.h", /(?<=^#define K_)\w+(?= \d)/gm);
  return [
    ...found("lib/**/*.ts", /\b[A-Z][A-Z\d_]+(?=(: number)? = -?\d\w*;|: \[?\d)/g),
    ...ofHelper.flatMap((name) => [name, `__NR_${name.toLowerCase()}`]),
    ...Object.keys(SIGNAL)
      .filter((name) => name !== "RTMAX")
      .map((name) => `SIG${name}`),
  ];
}

describe.each([X86_64, ARM64])("$name", (table) => {
  const [native] = table.syscallEntries;

  headerTest("each system call has the kernel's number, in every ABI", async () => {
    for (const entry of table.syscallEntries) {
      const macros = [...(await macrosOf(entry.abi, ["asm/unistd.h"]))];
      const calls = macros.filter((name) => /^__(ARM_)?NR_(?!syscalls$|arch_specific)[a-z_]/.test(name));
      const theirs = await valuesOf(entry.abi, ["asm/unistd.h"], calls);
      const ours = calls.map((macro) => [macro, callNumbers(entry).get(macro.replace(/^.*?NR_/, ""))]);

      expect(calls.length).toBeGreaterThan(300);
      expect(Object.fromEntries(ours)).toEqual(theirs);
      expect(entry.firstNumber + entry.ioctl).toBe(theirs.__NR_ioctl);
    }
    // That list is generated from later headers than Debian's, so it also has the newest calls.
    const names = Object.keys({ ...X86_64.syscalls, ...ARM64.syscalls });
    expect(table.syscalls).toStrictEqual(
      Object.fromEntries(names.map((name) => [name, callNumbers(native).get(name)])),
    );
  });

  headerTest("the flags of open, the audit architectures and the ELF machines are the kernel's", async () => {
    const audits = table.syscallEntries.map((entry) => [
      `AUDIT_ARCH_${AUDIT_NAMES[entry.abi]}`,
      entry.auditArchitecture,
    ]);
    const elfNames = { x86_64: "EM_X86_64", i686: "EM_386", aarch64: "EM_AARCH64" };
    const machines = table.abis.map(({ architecture, machine }) => [elfNames[architecture], machine]);
    const ours = { ...table.openFlags, ...Object.fromEntries([...audits, ...machines]) };

    expect(ours).toEqual(await valuesOf(native.abi, HEADERS, Object.keys(ours)));
  });

  testNeeding(program("systemd-id128"))("the partition types are those of systemd", async () => {
    await using box = sandbox();
    const listing = outputOf(await box.run(["systemd-id128", "show", "--uuid"]));
    const theirs = new Map(listing.split("\n").map((line) => line.split(/\s+/)));

    for (const { name, partitionTypes } of [table.native, table.companion])
      for (const [role, type] of Object.entries(partitionTypes))
        expect(type).toBe(theirs.get(role.replace(/^[a-z]+/, `$&-${name}`)));
  });
});

headerTest("no kernel constant outside the tables differs between the two", async () => {
  const [x86Macros, armMacros] = await onBoth((abi) => macrosOf(abi, HEADERS));
  const names = [...new Set(sharedConstants())].filter((name) => x86Macros.has(name) || armMacros.has(name));
  expect(names.filter((name) => x86Macros.has(name) !== armMacros.has(name))).toEqual([]);

  const [x86, arm] = await onBoth((abi) => valuesOf(abi, HEADERS, names));

  expect(names.length).toBeGreaterThan(200);
  expect(arm).toEqual(x86);
});

headerTest(
  "the structures that Vessel lays out are alike on both, and it makes no call whose structure is not",
  async () => {
    const layoutOf = ([name, fields]) => [
      `sizeof(struct ${name})`,
      ...fields.map((field) => `__builtin_offsetof(struct ${name}, ${field})`),
    ];
    const measure = (expressions) => onBoth((abi) => valuesOf(abi, HEADERS, expressions));

    const [x86, arm] = await measure(Object.entries(SHARED_STRUCTURES).flatMap(layoutOf));
    const [x86Sizes, armSizes] = await measure(Object.keys(UNPORTABLE_CALLS).map((name) => `sizeof(struct ${name})`));

    expect(arm).toEqual(x86);
    expect([x86Sizes, armSizes].map(Object.values)).toEqual([
      [144, 12],
      [128, 16],
    ]);
    expect(
      Object.values(UNPORTABLE_CALLS)
        .flat()
        .filter((name) => name in X86_64.syscalls),
    ).toEqual([]);
  },
);

testNeeding(program("aarch64-linux-gnu-objdump"))(
  "the arm64 signal handler is the code that it is said to be",
  async () => {
    await using box = sandbox();
    const { code, restorerOffset } = ARM64.selfPipeHandler(0x12345);
    box.write("game/code", code);

    const listing = outputOf(await box.sh("aarch64-linux-gnu-objdump -D -b binary -m aarch64 code"));

    const instructions = Array.from(listing.matchAll(/^ +\w+:\t\w+ \t(.*?)\s*(\/\/.*)?$/gm), ([, text]) =>
      text.replace("\t", " "),
    );
    expect(instructions.slice(0, restorerOffset / 4)).toEqual([
      ...["strb w0, [sp, #-16]!", "mov x1, sp", "mov w0, #0x2345", "movk w0, #0x1, lsl #16", "mov x2, #0x1"],
      ...["mov x8, #0x40", "svc #0x0", "add sp, sp, #0x10", "ret"],
    ]);
    expect(instructions.slice(restorerOffset / 4)).toEqual(["mov x8, #0x8b", "svc #0x0"]);
  },
);

test("the lock file has an arm64 build of every program that has an x86-64 one", () => {
  const names = Object.keys(JSON.parse(readFileSync(join(PROJECT, "package-lock.json"), "utf8")).packages);
  const forX86 = names.filter((name) => /linux-x64(-glibc|-gnu)?$/.test(name));
  const hasTwin = (name) => ["arm64", "aarch64"].some((processor) => names.includes(name.replace("x64", processor)));

  expect(forX86.length).toBeGreaterThan(3);
  expect(forX86.filter((name) => !hasTwin(name))).toEqual([]);
});
