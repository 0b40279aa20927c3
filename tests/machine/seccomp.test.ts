import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import fc from "fast-check";
import { compileSeccomp } from "../../lib/machine/security/seccomp.ts";
import { callNumbers } from "../../lib/machine/security/syscall-numbers.ts";
import { ARM64 } from "../../lib/sys/architectures/arm64.ts";
import { X86_64 } from "../../lib/sys/architectures/x86-64.ts";
import * as needs from "../support/needs.ts";
import { ANY_ROOT, ANYONE, hostTest, ROOT, SINGLE_ID } from "./host.ts";

const LIBSECCOMP = "/usr/lib/x86_64-linux-gnu/libseccomp.so.2";
/** As libseccomp names an ABI, and as the kernel tells a filter. */
const TOKENS = { "x86-64": 0xc000003e, x32: 0x4000003e, i386: 0x40000003, arm64: 0xc00000b7, arm: 0x40000028 };
const ENTRIES = [...X86_64.syscallEntries, ...ARM64.syscallEntries];
const CALL_NUMBERS = Object.fromEntries(ENTRIES.map((entry) => [entry.abi, callNumbers(entry)]));
const ARCHITECTURES = { ...TOKENS, x32: TOKENS["x86-64"] };
const [ALLOW, KILL, EPERM, ENOSYS] = [0x7fff0000, 0x80000000, 0x50001, 0x50026];
const NATIVE = CALL_NUMBERS["x86-64"];

/** Runs a filter as the kernel does, for the ABIs whose programs this machine may not be able to run. */
function evaluate(program, architecture, number, values = []) {
  const data = Buffer.alloc(64);
  data.writeUInt32LE(number, 0);
  data.writeUInt32LE(architecture, 4);
  for (const [index, value] of values.entries()) data.writeBigUInt64LE(value, 16 + 8 * index);
  const code = Buffer.from(program);
  for (let at = 0, word = 0; ; at += 8) {
    const [op, operand] = [code.readUInt16LE(at), code.readUInt32LE(at + 4)];
    const holds = { 21: word === operand, 37: word > operand, 53: word >= operand }[op];
    if (op === 0x06) return operand;
    if (op === 0x20) word = data.readUInt32LE(operand);
    else if (op === 0x54) word = (word & operand) >>> 0;
    else if (op === 0x05) at += 8 * operand;
    else if (holds !== undefined) at += 8 * code[at + (holds ? 2 : 3)];
    else throw new Error(`Unknown instruction ${op}`);
  }
}

/** Makes each call for real, and gives how each ended. */
async function outcomes(host, flags, calls, options) {
  const script = calls.map((call) => `probe call ${call.replace(/^\w+/, (name) => NATIVE.get(name) ?? name)}`);
  return (await host.output(flags, script.join("; "), options)).split("\n");
}

needs.testNeeding(needs.file(LIBSECCOMP))("every call that libseccomp knows has its number, in every ABI", () => {
  const { symbols } = dlopen(LIBSECCOMP, {
    seccomp_syscall_resolve_num_arch: { args: ["u32", "i32"], returns: "cstring" },
  });

  for (const [abi, token] of Object.entries(TOKENS)) {
    const numbers = Array.from({ length: 600 }, (_, index) => index + (abi === "x32" ? 0x40000000 : 0));
    const named = numbers.map((number) => [
      String(symbols.seccomp_syscall_resolve_num_arch(token, number) ?? ""),
      number,
    ]);
    const theirs = named.filter(([name]) => name !== "");
    // It knows that call of 32-bit ARM by its other name.
    const isComparable = ([name, number]) =>
      name !== "sync_file_range2" && theirs.some((call) => call[0] === name || call[1] === number);

    expect(theirs.length).toBeGreaterThan(300);
    expect(Object.fromEntries([...CALL_NUMBERS[abi]].filter(isComparable))).toEqual(Object.fromEntries(theirs));
  }
});

hostTest(SINGLE_ID, "the filter treats a call alike in every ABI, and kills in a foreign one", async (host) => {
  const { steps } = JSON.parse((await host.spawn(["--dry-run=json", "-D", host.tree, "true"])).stdout);
  const program = Buffer.from(steps.findLast(({ op }) => op === "seccomp").program.base64, "base64");
  const verdict = (abi, name) => evaluate(program, ARCHITECTURES[abi], CALL_NUMBERS[abi].get(name));

  for (const abi of ["x32", "i386"]) {
    const shared = [...CALL_NUMBERS[abi].keys()].filter((name) => NATIVE.has(name));
    expect(shared.filter((name) => verdict(abi, name) !== verdict("x86-64", name))).toEqual([]);
    expect(["read", "bpf"].map((name) => verdict(abi, name))).toEqual([ALLOW, EPERM]);
  }
  expect(["socketcall", "mmap2", "vm86"].map((name) => verdict("i386", name))).toEqual([ALLOW, ALLOW, EPERM]);
  expect(evaluate(program, TOKENS.i386, 999)).toBe(ENOSYS);
  expect(evaluate(program, 0xc00000b7, 0)).toBe(KILL);
});

test("on arm64 a filter covers 32-bit programs, under either name of a call, and kills x86 ones", () => {
  const conditions = [{ argument: 0, test: "eq", value: 7n }];
  for (const name of ["arm_sync_file_range", "sync_file_range2"]) {
    const rules = [
      { names: [name, "set_tls", "mount"], action: EPERM },
      { names: ["read"], action: EPERM, conditions },
    ];
    const program = compileSeccomp({ rules, defaultAction: ALLOW, unknownAction: ENOSYS }, ARM64.syscallEntries);
    const verdicts = (abi, numbers, values) => numbers.map((number) => evaluate(program, TOKENS[abi], number, values));

    expect(verdicts("arm64", [40, 41, 999])).toEqual([EPERM, ALLOW, ENOSYS]);
    expect(verdicts("arm", [21, 341, 0xf0005, 0xf0002, 999])).toEqual([EPERM, EPERM, EPERM, ALLOW, ENOSYS]);
    expect([...verdicts("arm64", [63], [(1n << 32n) + 7n]), ...verdicts("arm", [3], [(1n << 32n) + 7n])]).toEqual([
      ALLOW,
      EPERM,
    ]);
    expect(verdicts("x86-64", [0])).toEqual([KILL]);
  }
});

test("a condition on an argument holds exactly when the comparison does", () => {
  const half = fc.constantFrom(0n, 1n, 2n, 0x80000000n, 0xffffffffn);
  const word = fc.tuple(half, half).map(([high, low]) => (high << 32n) | low);
  const tests = fc.constantFrom("eq", "ne", "lt", "le", "gt", "ge", "masked");

  fc.assert(
    fc.property(tests, word, word, word, (kind, value, expected, actual) => {
      const rule = { names: ["read"], action: EPERM, conditions: [{ argument: 1, test: kind, value, expected }] };
      const program = compileSeccomp({ rules: [rule], defaultAction: ALLOW, abis: ["x86-64"] });
      const truth = {
        ...{ eq: actual === value, ne: actual !== value, lt: actual < value, le: actual <= value },
        ...{ gt: actual > value, ge: actual >= value, masked: (actual & value) === expected },
      };

      expect(evaluate(program, TOKENS["x86-64"], 0, [0n, actual])).toBe(truth[kind] ? EPERM : ALLOW);
    }),
    { seed: 5, numRuns: 1500 },
  );
});

hostTest(
  ANYONE,
  "a forbidden call fails with EPERM, an unknown one with ENOSYS, and auditing is absent",
  async (host) => {
    const calls = [
      "getpid",
      "swapoff 0",
      "pkey_free 99",
      "999",
      "socket 16 3 9",
      `socket 16 3 ${2 ** 32 + 9}`,
      "socket 16 3 0",
    ];
    const expected = ["ok", "EPERM", "EPERM", "ENOSYS", "EAFNOSUPPORT", "EAFNOSUPPORT", "ok"];

    expect(await outcomes(host, [], calls)).toEqual(expected);
    expect(await outcomes(host, ["--capability=all"], calls)).toEqual(expected);
    expect(await outcomes(host, [], ["pkey_free 99"], { env: { SYSTEMD_SECCOMP: "0" } })).not.toEqual(["EPERM"]);
  },
);

hostTest(
  SINGLE_ID,
  "the calls that systemd-nspawn 262 allows reach the kernel, and newer ones can be named",
  async (host) => {
    const verdicts = async (flags, abi, names, values) => {
      const { stdout, stderr } = await host.spawn(["--dry-run=json", "-D", host.tree, ...flags, "true"]);
      const program = Buffer.from(
        JSON.parse(stdout).steps.findLast(({ op }) => op === "seccomp").program.base64,
        "base64",
      );
      expect(stderr).toBe("");
      return new Set(names.map((name) => evaluate(program, ARCHITECTURES[abi], CALL_NUMBERS[abi].get(name), values)));
    };
    const recent = `landlock_create_ruleset landlock_add_rule landlock_restrict_self mseal cachestat statmount listmount
    lsm_list_modules getxattrat open_tree_attr file_getattr keyctl futex_wait`.split(/\s+/);
    const withoutConnect = ["--system-call-filter=~connect riscv_hwprobe"];

    expect(await verdicts([], "x86-64", recent)).toEqual(new Set([ALLOW]));
    expect(await verdicts([`--system-call-filter=~${recent.join(" ")}`], "x86-64", recent)).toEqual(new Set([EPERM]));
    expect(await verdicts(["--capability=CAP_BPF"], "x86-64", ["bpf"])).toEqual(new Set([ALLOW]));
    expect(await verdicts(withoutConnect, "i386", ["socketcall"], [3n])).toEqual(new Set([EPERM]));
    expect(await verdicts(withoutConnect, "i386", ["socketcall"], [2n])).toEqual(new Set([ALLOW]));
  },
);

hostTest([ANY_ROOT, SINGLE_ID], "a capability brings its calls", async (host) => {
  expect(await outcomes(host, [], ["munlockall", "adjtimex 0"])).toEqual(["EPERM", "EPERM"]);
  const flags = ["--capability=CAP_IPC_LOCK,CAP_SYS_TIME"];
  expect(await outcomes(host, flags, ["munlockall", "adjtimex 0"])).toEqual(["ok", "EFAULT"]);
});

hostTest([ROOT, SINGLE_ID], "--system-call-filter adds calls and groups, and removal wins", async (host) => {
  const calls = ["mlock 0 0", "munlockall", "sched_yield"];
  const filtered = (...lists) =>
    outcomes(
      host,
      lists.map((list) => `--system-call-filter=${list}`),
      calls,
    );

  expect(await filtered("@memlock")).toEqual(["ok", "ok", "ok"]);
  expect(await filtered("~ mlock sched_yield", "@known")).toEqual(["EPERM", "ok", "EPERM"]);
  expect(await host.output(["-u", "alice", "--system-call-filter=~@privileged seccomp"], "id -u")).toBe("1000");
  expect(await host.inside(["--system-call-filter=@absent"], "true")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('"@absent"'),
  });
});

hostTest([ANY_ROOT, SINGLE_ID], "--suppress-sync has syncing succeed without being done", async (host) => {
  const calls = ["fsync 99", "syncfs 99", "openat -100 /etc/passwd 04010000", "open /etc/passwd 010000", "openat2"];
  const suppressed = ["ok", "ok", "EINVAL", "EINVAL", "ENOSYS"];

  expect(await outcomes(host, ["--suppress-sync=no"], calls)).toEqual(["EBADF", "EBADF", "ok", "ok", "EINVAL"]);
  expect(await outcomes(host, ["--suppress-sync=yes"], calls)).toEqual(suppressed);
  expect(await outcomes(host, [], calls, { env: { SYSTEMD_SUPPRESS_SYNC: "1" } })).toEqual(suppressed);
});
