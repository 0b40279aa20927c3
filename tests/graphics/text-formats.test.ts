// The parsers of manifests, of the knowledge keyfile and of ld.so.conf.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { manifestDocument, parseManifests, VULKAN_DRIVER, VULKAN_LAYER } from "../../lib/graphics/drivers/manifest.ts";
import { loaderConfiguration } from "../../lib/graphics/ld-cache/configuration.ts";
import { parseComparisonRules, visibilityClassifier } from "../../lib/graphics/libraries/comparison-rules.ts";
import { FormatError, formatJson } from "../../lib/graphics/text-files.ts";
import { Tree } from "../../lib/tree/tree.ts";
import { sandbox } from "../support/sandbox.ts";
import { layer, vulkanDriver } from "./stand-ins.ts";

const SEEDED = { seed: 21, numRuns: 500 };

function readsOrRefuses(read) {
  try {
    read();
    return true;
  } catch (error) {
    return error instanceof FormatError;
  }
}

test("a rewritten manifest keeps every member but its library", () => {
  const extras = fc.dictionary(fc.stringMatching(/^x[a-z_]{1,8}$/), fc.jsonValue({ maxDepth: 3 }));
  const path = fc.string({ unit: fc.constantFrom(...'/a "\\é\n', "\udcff", "\\udcff"), minLength: 1 });
  const property = fc.property(extras, extras, path, (outer, inner, library) => {
    const original = JSON.parse(JSON.stringify({ ...vulkanDriver("libx.so", inner), ...outer }));
    const [manifest] = parseManifests(JSON.stringify(original), "/x.json", VULKAN_DRIVER);
    const text = formatJson(manifestDocument(manifest, { path: library, bits: 32 }));

    const ICD = { ...original.ICD, library_path: library, library_arch: "32" };
    expect(JSON.parse(text)).toEqual({ ...original, file_format_version: "1.0.1", ICD });
    expect(text.includes("\udcff")).toBe(library.includes("\udcff"));
  });
  fc.assert(property, SEEDED);
});

test("any JSON in any member of a layer is read or refused with a reason", () => {
  const valid = layer("VK_LAYER_X", { library_path: "libx.so" });
  const member = fc.constantFrom(...Object.keys(valid), "component_layers", "layer", "layers", "file_format_version");
  const property = fc.property(member, fc.jsonValue(), (key, value) => {
    const text = JSON.stringify({ file_format_version: "1.2.0", layer: { ...valid, [key]: value }, [key]: value });
    return readsOrRefuses(() => parseManifests(text, "/x.json", VULKAN_LAYER));
  });
  fc.assert(property, SEEDED);
});

test("a keyfile reads the same whatever its spacing, comments and unknown parts", () => {
  const methods = fc.subarray(["name", "versions", "symbols", "container", "provider"]);
  const rules = fc.dictionary(fc.stringMatching(/^lib[a-z+]{1,6}\.so\.\d$/), methods);
  const noise = fc.constantFrom("", "# CompareBy=x", "  ", "Future=1");
  const property = fc.property(rules, fc.constantFrom("", " ", "\t"), noise, (libraries, space, extra) => {
    const groups = Object.entries(libraries).map(
      ([name, list]) =>
        `[Library ${name}]${space}\n${extra}\nCompareBy${space}=${space}${list.join(`;${space}`)};\n[Other]\nCompareBy=x`,
    );
    const expected = Object.entries(libraries).map(([name, list]) => [name, { methods: list }]);
    expect([...parseComparisonRules(groups.join("\n"))]).toEqual(expected);
  });
  fc.assert(property, SEEDED);
});

test("any text as a keyfile is read or refused with a reason", () => {
  const unit = fc.constantFrom(
    "[Library a]",
    "[",
    "]",
    "\n",
    "\n",
    "=",
    ";",
    "CompareBy",
    "PublicSymbols",
    "name",
    "!",
  );
  fc.assert(
    fc.property(fc.string({ unit }), (text) => readsOrRefuses(() => parseComparisonRules(text))),
    SEEDED,
  );
});

test("the first pattern that matches decides whether a symbol is public", () => {
  const classify = visibilityClassifier(["!*@PRIVATE", "gl*", "!", "x_*"]);

  expect(["glA@V1", "glA@PRIVATE", "other", "x_y"].map(classify)).toEqual([
    { isPublic: true, isGuess: false },
    { isPublic: false, isGuess: false },
    { isPublic: false, isGuess: false },
    { isPublic: true, isGuess: true },
  ]);
});

test("ld.so.conf gives its directories in order, however its files include each other", async () => {
  await using box = sandbox();
  const line = fc.oneof(
    fc.nat(3).map((number) => ({ text: `include  conf/${number}.conf`, includes: [number] })),
    fc.constant({ text: "include /etc/co?f/*.conf # all", includes: [0, 1, 2, 3] }),
    fc.constantFrom("", "# /comment", "hwcap 1 tls").map((text) => ({ text })),
    fc
      .tuple(fc.constantFrom("/a", "/b c", "/é"), fc.constantFrom("", "/", " \r", "=libc6", " # why"))
      .map(([directory, end]) => ({ text: directory + end, directory })),
  );
  const property = fc.property(fc.array(fc.array(line), { minLength: 4, maxLength: 4 }), (files) => {
    box.write("etc/ld.so.conf", "include conf/0.conf");
    for (const [number, rows] of files.entries()) {
      const texts = rows.map(({ text }) => text.replace(" conf/", " "));
      box.write(`etc/conf/${number}.conf`, texts.join("\n"));
    }
    const seen = new Set();
    const expand = (number) =>
      seen.has(number) || !seen.add(number)
        ? []
        : files[number].flatMap(({ directory, includes = [] }) => directory ?? includes.flatMap(expand));

    expect(loaderConfiguration(new Tree(box.root)).directories).toEqual(expand(0));
  });
  fc.assert(property, { ...SEEDED, numRuns: 200 });
});
