// Our readers of ELF and ld.so.cache, against binutils and glibc and on damaged input.
import { dlopen } from "bun:ffi";
import { expect, test } from "bun:test";
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { ABIS, NATIVE_ABI } from "../../lib/graphics/abi.ts";
import { readSymbols, readVersions } from "../../lib/graphics/elf/exports.ts";
import { ElfError, inspectElf } from "../../lib/graphics/elf/image.ts";
import { readLinkage } from "../../lib/graphics/elf/linkage.ts";
import { encodeLdCache, parseLdCache } from "../../lib/graphics/ld-cache/format.ts";
import { compareVersions } from "../../lib/graphics/libraries/version-order.ts";
import { abiOfFile } from "../../lib/graphics/modules.ts";
import { file, program, testNeeding } from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { output, Root } from "./stand-ins.ts";

const SEEDED = { seed: 20, numRuns: 500 };
const peerTest = testNeeding(program("readelf", "ldconfig", "gcc"), file("/etc/ld.so.cache"));
const LINKER_ARTEFACT = /^(_init|_fini|_end|_edata|_etext|__bss_start|__data_start|__gmon_start__)(@|$)/;

function listedByLdconfig(cache) {
  const rows = output(["ldconfig", "-p", "-C", cache]).matchAll(/^\t(\S+) \((.*)\) => (.*)$/gm);
  return Array.from(rows, ([, name, kind, path]) => ({ name, path, is64: kind.includes("x86-64") }));
}

function listedByUs(cache) {
  return parseLdCache(readFileSync(cache)).map(({ name, path, flags }) => ({ name, path, is64: flags === 0x303 }));
}

function machineLibraries() {
  const paths = listedByLdconfig("/etc/ld.so.cache").map(({ path }) => path);
  return [...new Set(paths.filter(existsSync).map((path) => realpathSync(path)))];
}

function seenByReadelf(path) {
  const text = output(["readelf", "--wide", "--file-header", "--dynamic", "--dyn-syms", "--version-info", path]);
  const all = (pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);
  const tagged = (tag) => all(new RegExp(`\\(${tag}\\) .*?\\[(.*)\\]$`, "gm"));
  const list = (value) => value?.split(":").filter((item) => item !== "");
  const versions = all(/Rev: 1 +Flags: (?!BASE).*Name: (\S+)/g);
  const symbols = all(/^ *\d+: [\da-f]{8,} +\S+ .*? (?:\d+|ABS|COM) (\S+)(?: \(\d+\))?$/gm)
    .map((name) => name.replace("@@", "@"))
    .filter((name) => !versions.includes(name) && !LINKER_ARTEFACT.test(name));
  const runpath = list(tagged("RUNPATH")[0]);
  const machine = `${all(/Class: +(.*)/g)} ${all(/Machine: +(.*)/g)}`;
  return {
    abi: { "ELF64 Advanced Micro Devices X86-64": ABIS[0], "ELF32 Intel 80386": ABIS[1] }[machine],
    soname: tagged("SONAME")[0],
    needed: tagged("NEEDED"),
    runpath,
    rpath: (runpath ? undefined : list(tagged("RPATH")[0])) ?? [],
    versions: [...new Set(versions)].sort(),
    symbols: [...new Set(symbols)].sort().join("\n"),
  };
}

function seenByUs(path) {
  return inspectElf(path, (image) => ({
    abi: abiOfFile(path),
    ...readLinkage(image),
    versions: [...readVersions(image)].sort(),
    symbols: [...readSymbols(image)].sort().join("\n"),
  }));
}

peerTest("every library of the machine reads as it does for readelf", () => {
  const libraries = machineLibraries();

  expect(libraries.length).toBeGreaterThan(20);
  for (const path of libraries) expect({ path, ...seenByUs(path) }).toEqual({ path, ...seenByReadelf(path) });
});

peerTest("libraries with either hash table and either kind of search path read as they do for readelf", async () => {
  await using box = sandbox();
  const root = new Root(box, "tree");
  for (const bits of [32, 64]) {
    for (const style of ["--hash-style=sysv,--disable-new-dtags", "--hash-style=gnu,--enable-new-dtags"]) {
      const flags = [`-Wl,${style},-rpath,$ORIGIN/a:/b`];
      root.library("/libx.so.1", { bits, flags, needs: ["liby.so.2"], symbols: ["one", "two"], versions: ["X_1"] });

      expect(seenByUs(root.path("/libx.so.1"))).toEqual(seenByReadelf(root.path("/libx.so.1")));
      expect(seenByUs(root.path("/libx.so.1")).symbols).toBe("identity\none\ntwo");
    }
  }
});

peerTest("a damaged library is read or refused with a reason, and nothing else", async () => {
  await using box = sandbox();
  const root = new Root(box, "tree");
  const originals = [32, 64].map((bits) => {
    const flags = ["-Wl,-s,-z,max-page-size=16,-z,noseparate-code,-z,norelro"];
    root.library("/libx.so.1", { bits, flags, needs: ["liby.so.2"], symbols: ["one"], versions: ["X_1", "X_2"] });
    return readFileSync(root.path("/libx.so.1"));
  });
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff)), { maxLength: 40, size: "max" });
  const outcomes = new Set();

  const property = fc.property(fc.constantFrom(...originals), edits, fc.option(fc.nat(2000)), (original, list, end) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of list) bytes[at % bytes.length] = value;
    writeFileSync(box.path("damaged.so"), bytes.subarray(0, end ?? bytes.length));
    const result = seenByUs(box.path("damaged.so"));
    outcomes.add(result instanceof ElfError ? result.message : "read");
  });
  fc.assert(property, { ...SEEDED, numRuns: 3000 });

  expect([...outcomes]).toEqual(expect.arrayContaining(["read", "it is truncated", "it is not an ELF file"]));
});

peerTest("a library beyond the limits is refused with the limit", async () => {
  await using box = sandbox();
  const root = new Root(box, "tree");
  root.library("/libnames.so", { flags: [`-Wl,-rpath,${"/a".repeat(40_000)}`] });
  const filters = Array.from({ length: 5000 }, (_, index) => `-Wl,--auxiliary=lib${index}.so`);
  root.library("/libentries.so", { flags: filters });

  expect(seenByUs(root.path("/libnames.so")).message).toBe("it has a name of more than 64 KiB");
  expect(seenByUs(root.path("/libentries.so")).message).toBe("it has more than 4096 dynamic entries");
});

peerTest("the machine's ld.so.cache reads as it does for ldconfig", () => {
  expect(listedByUs("/etc/ld.so.cache")).toEqual(listedByLdconfig("/etc/ld.so.cache"));
});

peerTest("the old, the new and the combined layout of ld.so.cache all read alike", async () => {
  await using box = sandbox();
  const root = new Root(box, "tree");
  for (const name of ["liba.so.1", "libb.so.2", "libé.so.3"]) root.library(`/usr/lib/${name}`);

  for (const layout of ["old", "compat", "new"]) {
    root.ldconfig("-c", layout);
    const cache = root.path("/etc/ld.so.cache");
    expect(listedByUs(cache)).toHaveLength(3);
    expect(listedByUs(cache)).toEqual(listedByLdconfig(cache));
  }
});

peerTest("a cache that we write has the order that ldconfig gave it", async () => {
  await using box = sandbox();
  const root = new Root(box, "tree");
  const awkward = ["lib9.so", "lib10.so", "liba.so", "liba.so.1", "liba-1.so", "liba1.so", "libé.so", "libZ.so"];
  for (const name of awkward) root.library(`/usr/lib/${name}`);
  root.ldconfig();

  for (const cache of ["/etc/ld.so.cache", root.path("/etc/ld.so.cache")]) {
    const entries = parseLdCache(readFileSync(cache));
    const shuffled = entries.toSorted((a, b) => a.name.length - b.name.length || (a.name < b.name ? -1 : 0));
    const ours = box.write("ours.cache", encodeLdCache(shuffled));
    const order = (path) => listedByLdconfig(path).map(({ name, is64 }) => `${name} ${is64}`);
    expect(order(ours)).toEqual(order(cache));
  }
});

const cacheEntries = fc.array(
  fc.record({
    name: fc.string({ unit: fc.constantFrom(..."lib.so019-é", "\udcff"), minLength: 1 }),
    path: fc.string({ unit: fc.constantFrom(..."/usr lé", "\udc80") }),
    flags: fc.constantFrom(...ABIS.flatMap(({ cacheFlags }) => cacheFlags)),
    hardware: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
  }),
);

test("a written cache reads back with the same entries", () => {
  const described = (entries) => entries.map((entry) => fc.stringify(Object.entries(entry).sort())).sort();
  const property = fc.property(cacheEntries, (entries) => {
    expect(described(parseLdCache(encodeLdCache(entries)))).toEqual(described(entries));
  });
  fc.assert(property, SEEDED);
});

test("a cache that is cut short is refused, and a damaged one never throws", () => {
  const property = fc.property(cacheEntries, fc.nat(), fc.nat(255), (entries, position, value) => {
    const bytes = encodeLdCache(entries);
    expect(parseLdCache(bytes.subarray(0, position % bytes.length))).toBeUndefined();
    bytes[position % bytes.length] = value;
    expect(() => parseLdCache(bytes)).not.toThrow();
  });
  fc.assert(property, SEEDED);
});

testNeeding(file(NATIVE_ABI.loader))("versions are ordered as by glibc's strverscmp", () => {
  const { strverscmp } = dlopen("libc.so.6", { strverscmp: { args: ["ptr", "ptr"], returns: "i32" } }).symbols;
  const text = fc.string({ unit: fc.constantFrom(..."000119.a-"), maxLength: 5 });
  const property = fc.property(text, text, text, (shared, first, second) => {
    const [a, b] = [shared + first, shared + second];
    expect(Math.sign(compareVersions(a, b))).toBe(Math.sign(strverscmp(Buffer.from(`${a}\0`), Buffer.from(`${b}\0`))));
  });
  fc.assert(property, { ...SEEDED, numRuns: 20_000 });
});
