// How config.json is read.
import { expect, test as plainTest } from "bun:test";
import fc from "fast-check";
import { BundleProblem, parseJson } from "../../lib/machine/settings/oci/json.ts";
import { expectRefusal, outputOf } from "../support/host.ts";
import { bundleTest, hostBundle } from "./support.ts";

const test = bundleTest();

test("it reads the same with a BOM, CRLF, UTF-16, tabs, trailing spaces or escapes", async () => {
  await using bundle = await hostBundle();
  const text = JSON.stringify(bundle.config("echo 'Größe 日本 😀'"), null, 2);
  const utf16 = (content) => Buffer.from(content, "utf16le");
  const variants = [
    `\ufeff${text}`,
    text.replaceAll("\n", "\r\n"),
    text.replaceAll("\n", "\r"),
    `\n\n${text.replaceAll("\n", " \t\n\t")}\n\n`,
    text.replace(/[^ -~\n]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`),
    ...[text, `\ufeff${text.replaceAll("\n", "\r\n")}`].flatMap((each) => [utf16(each), utf16(each).swap16()]),
  ];

  for (const variant of variants)
    expect(await bundle.runText(variant)).toMatchObject({ status: 0, stdout: "Größe 日本 😀\n", stderr: "" });
});

test("any 1.x version is taken, and no other", async () => {
  await using bundle = await hostBundle();
  const withVersion = (ociVersion) => bundle.run("echo ran", (config) => Object.assign(config, { ociVersion }));

  for (const version of ["1.0.0", "1.0.2-dev", "1.2.1", "1.15.0"])
    expect(outputOf(await withVersion(version))).toBe("ran");
  for (const version of ["2.0.0", "0.5.0", "10.0"])
    expectRefusal(await withVersion(version), "Vessel reads version 1.x");
});

test("unknown keys and settings without effect each get a warning, and the container runs", async () => {
  await using bundle = await hostBundle();
  const touched = bundle.box.path("hook-ran");

  const run = await bundle.run("echo ran", (config) => {
    config.future = 1;
    config.annotations = { "org.example": "no warning" };
    config.hooks = { prestart: [{ path: "/bin/touch", args: ["touch", touched] }], poststop: [] };
    Object.assign(config.process, { apparmorProfile: "strict", selinuxLabel: "" });
    config.process.capabilities.bounding.push("CAP_FUTURE");
    config.linux.resources.hugepageLimits = [{ pageSize: "2MB", limit: 1 }];
    Object.assign(config.linux, { cgroupsPath: "/a.slice" });
  });

  expect(outputOf(run)).toBe("ran");
  expect(run.stderr.match(/\S+(?= is ignored)/g).sort()).toEqual([
    "future",
    "hooks",
    "linux.cgroupsPath",
    "linux.resources.hugepageLimits",
    "process.apparmorProfile",
    "process.capabilities.bounding[3]",
  ]);
  expect(bundle.box.exists(touched)).toBe(false);
});

test("a wrong value is named by its place, and the bundle is left as it was", async () => {
  await using bundle = await hostBundle();
  const before = bundle.box.list("bundle/rootfs");
  const WRONG = [
    ["root", undefined, "root.path is missing"],
    ["root.path", "gone", "bundle/gone"],
    ["process.args", [], "process.args must start with a command"],
    ["process.args", ["a\0b"], "process.args[0] must not contain a NUL"],
    ["process.env", ["NAME"], 'process.env[0] is "NAME"'],
    ["process.cwd", "relative", 'process.cwd is "relative"'],
    ["process.terminal", "yes", "process.terminal must be true or false"],
    ["process.user.uid", 2 ** 32, "process.user.uid must be a whole number from 0 to 4294967294"],
    ["process.user.uid", -1, "process.user.uid must be a whole number"],
    ...`process process.user process.user.uid process.user.gid process.user.umask process.noNewPrivileges process.rlimits
      root.readonly mounts linux linux.namespaces linux.maskedPaths linux.readonlyPaths linux.seccomp linux.resources
      linux.resources.memory linux.uidMappings`
      .split(/\s+/)
      .map((path) => [path, null, `${path} must not be null`]),
    ["process.user", { uid: 5 }, "process.user.gid is missing"],
    ["process.user", { username: "alice" }, "process.user.uid is missing"],
    ["process.user.uid", "5", "process.user.uid must be a whole number"],
    ["root.readOnly", true, 'root.readOnly must be spelled "readonly"'],
    ["linux.masked_paths", ["/a"], 'must be spelled "maskedPaths"'],
    ["linux.namespaces", [{ type: "mount" }, null], "linux.namespaces[1] must not be null"],
    ["linux.uidMappings", [{ containerID: 0, hostID: 9, size: 1 }], "needs a user namespace"],
    ["linux.rootfsPropagation", "privat", 'linux.rootfsPropagation is "privat"'],
    ["linux.resources.devices", [{ allow: true }, { allow: false, type: "b" }], "revokes part of an earlier rule"],
    ["linux.resources.devices", [{ allow: true, type: "b", major: null }], "major must not be null"],
    ["mounts", [{ destination: "/a", source: ".", options: ["readonly"] }], "not a bind mount option"],
    ["mounts", [{ destination: "/a", source: ".", options: null }], "mounts[0].options must not be null"],
    ["mounts", [{ destination: "/a", source: ".", uidMappings: [{}] }], "mounts[0].uidMappings is not supported"],
    ["process.rlimits", [{ type: "RLIMIT_CORE", soft: -5, hard: -5 }], "must be a whole number from -1"],
    ["process.rlimits", [{ type: "RLIMIT_CORE", soft: 2, hard: 1 }], "soft limit above the hard one"],
    ["mounts", {}, "mounts must be a list"],
    ["mounts", [{ destination: "/a", source: "gone" }], "bundle/gone"],
    ["linux.namespaces", [{ type: "pid" }], "must include a mount namespace"],
    ["linux.namespaces", [{ type: "mount" }, { type: "user" }], "linux.uidMappings is missing"],
    ["linux.namespaces", [{ type: "mount" }, { type: "pid", path: "/a" }], "only a network namespace can be joined"],
    ["linux.sysctl", { "net/../vm/a": "1" }, "is not the name of a kernel setting"],
    ["linux.seccomp", { defaultAction: "SCMP_ACT_NOTIFY" }, 'linux.seccomp.defaultAction is "SCMP_ACT_NOTIFY"'],
    ["linux.resources.memory", { limit: 9, swap: 8 }, "linux.resources.memory.swap needs a limit"],
  ];

  for (const [path, value, reason] of WRONG) {
    const keys = path.split(".");
    const edit = (config) =>
      Object.assign(
        keys.slice(0, -1).reduce((at, key) => at[key], config),
        { [keys.at(-1)]: value },
      );
    expectRefusal(await bundle.run("echo started", edit), reason);
  }

  expect(bundle.box.list("bundle/rootfs")).toEqual(before);
  expect(bundle.box.list("bundle")).toEqual(["config.json", "rootfs"]);
});

test("damaged text is named by its line", async () => {
  await using bundle = await hostBundle();
  const DAMAGED = [
    ["", "line 1 ends the file where a value is expected"],
    [
      '{\n"ociVersion": "1.0.0",\n"root": {',
      "line 3 ends the file where a key in double quotes is expected; it may be truncated",
    ],
    ['{\n"a": 1,\n}', 'line 3 has "}" where a key'],
    ['{"a": 1,\n"a": 2}', 'line 2 repeats the key "a"'],
    ["{\n\u201ca\u201d: 1}", "line 2 has U+201C"],
    [Buffer.from('{\n"é": 1}', "latin1"), "line 2 is not UTF-8"],
    ["[]", "its top level must be an object"],
  ];

  for (const [text, reason] of DAMAGED) expectRefusal(await bundle.runText(text), reason);
  expectRefusal(await bundle.box.vessel(["spawn", "--oci-bundle=/run"]), '"/run/config.json"');
});

test("it may have 1 MiB and 64 levels, and no more", async () => {
  await using bundle = await hostBundle();
  const text = JSON.stringify(bundle.config("echo ran"));
  const nested = (levels) => `{"x":${"[".repeat(levels - 1)}0${"]".repeat(levels - 1)},${text.slice(1)}`;

  expect(outputOf(await bundle.runText(text.padEnd(1 << 20)))).toBe("ran");
  expect(outputOf(await bundle.runText(nested(64)))).toBe("ran");
  expectRefusal(await bundle.runText(text.padEnd((1 << 20) + 1)), "larger than 1048576 bytes");
  expectRefusal(await bundle.runText(nested(65)), "nested more than 64 levels");
  expectRefusal(await bundle.runText("[".repeat(1 << 20)), "nested more than 64 levels");
});

function plain(value) {
  if (value instanceof Map) return Object.fromEntries(Array.from(value, ([key, member]) => [key, plain(member)]));
  if (Array.isArray(value)) return value.map(plain);
  return typeof value === "bigint" ? Number(value) : value;
}

plainTest("any JSON means what it means to JSON.parse, and any cut of a list is refused", () => {
  fc.assert(
    fc.property(fc.json({ stringUnit: "binary", maxDepth: 6 }), fc.nat(), (json, seed) => {
      const text = `[${json}]`;
      expect(plain(parseJson(text))).toEqual(JSON.parse(text));
      expect(() => parseJson(text.slice(0, seed % text.length))).toThrow(BundleProblem);
    }),
  );
});

plainTest("a 64-bit mask keeps every digit", () => {
  expect(parseJson("18446744073709551615")).toBe(2n ** 64n - 1n);
});
