import { expect, test } from "bun:test";
import fc from "fast-check";
import { findVesselCalls, runPrefix, withoutVessel, withVessel } from "../../lib/steam/launch-options.ts";
import { LocalConfig } from "../../lib/steam/local-config.ts";
import { formatVdf, vdfString } from "../../lib/steam/vdf/edit.ts";
import { DEEPEST_NESTING, parseVdf, VdfError } from "../../lib/steam/vdf/parse.ts";
import { decode, encode } from "../../lib/sys/bytes.ts";

const SEEDED = { seed: 7, numRuns: 300 };

const syntax = fc.string({ unit: fc.constantFrom(...'"\\{}/ \t\r\nan[$]é') });
const anyBytes = fc.uint8Array({ min: 1 }).map(decode);
const text = fc.oneof(syntax, anyBytes);
const { entries } = fc.letrec((tie) => ({
  entries: fc.array(fc.record({ key: text, content: fc.oneof({ maxDepth: 3 }, text, tie("entries")) }), {
    maxLength: 3,
  }),
}));
const gap = fc.constantFrom(" ", "\t\t", "\n", "\r\n\t", ' // a "comment" {\n', "  \r\n\r\n");

function plain(block) {
  return block.entries.map((entry) => ({
    key: entry.key,
    content: entry.kind === "value" ? entry.value : plain(entry),
  }));
}

function spell(tree, gaps) {
  const next = () => gaps.next().value;
  const body = (content) => (typeof content === "string" ? vdfString(content) : `{${spell(content, gaps)}${next()}}`);
  return tree.map(({ key, content }) => `${next()}${vdfString(key)}${next()}${body(content)}`).join("");
}

const configOf = (source) => new LocalConfig({ path: "test", text: source, root: parseVdf(source) });

test("what is written reads back the same, however it is spaced", () => {
  fc.assert(
    fc.property(entries, fc.infiniteStream(gap), (tree, gaps) => {
      expect(plain(parseVdf(formatVdf(tree)))).toEqual(tree);
      expect(plain(parseVdf(spell(tree, gaps)))).toEqual(tree);
    }),
    SEEDED,
  );
});

test("any text is read or refused as VDF, and never crashes the parser", () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.oneof(syntax, fc.uint8Array().map(decode)), (source) => {
      try {
        outcomes.add(parseVdf(source).kind);
      } catch (error) {
        expect(error).toBeInstanceOf(VdfError);
        outcomes.add("refused");
      }
    }),
    { ...SEEDED, numRuns: 2000 },
  );
  expect([...outcomes].sort()).toEqual(["block", "refused"]);
});

test("a file that is cut anywhere inside its block is refused", () => {
  fc.assert(
    fc.property(entries, fc.nat(), (tree, seed) => {
      const source = formatVdf([{ key: "root", content: tree }]).trimEnd();
      expect(() => parseVdf(source.slice(0, 1 + (seed % (source.length - 1))))).toThrow(VdfError);
    }),
    SEEDED,
  );
});

test("bare words, conditions and unknown escapes are read as Steam reads them", () => {
  const source = 'root [$LINUX] { a 18446744073709551615 [!$WIN32] "b" "C:\\x\\\\" c{} }';

  expect(plain(parseVdf(source))[0].content).toEqual([
    { key: "a", content: "18446744073709551615" },
    { key: "b", content: "C:\\x\\" },
    { key: "c", content: [] },
  ]);
});

test("nesting is refused past its limit", () => {
  const nested = (depth) => `${"a{".repeat(depth)}${"}".repeat(depth)}`;

  expect(parseVdf(nested(DEEPEST_NESTING)).entries).toHaveLength(1);
  expect(() => parseVdf(nested(1_000_000))).toThrow("nested more than 100 deep");
});

const appId = fc.constantFrom("10", "20", "30", "40");
const app = fc.tuple(appId, fc.option(text, { freq: 2 }), entries).map(([key, options, others]) => ({
  key,
  content: options === null ? others : [...others, { key: "launchoptions", content: options }],
}));
/** A configuration whose blocks may stop anywhere on the way to the apps. */
const configTree = fc.tuple(fc.array(app), entries, fc.integer({ min: 1, max: 7 })).map(([apps, others, depth]) => {
  const path = ["UserLocalConfigStore", "software", "valve", "Steam", "Apps"].slice(0, depth);
  return path.reduceRight((content, key) => [{ key, content }, ...others], depth >= 5 ? apps : []);
});

test("options that are set in any order and then undone in any order leave the original bytes", () => {
  const order = fc.shuffledSubarray(["10", "20", "30", "40"], { minLength: 4 });
  fc.assert(
    fc.property(configTree, fc.infiniteStream(gap), order, order, text, (tree, gaps, setting, undoing, value) => {
      const original = spell(tree, gaps);
      const undo = { apps: new Map(), blocks: new Set() };
      let source = original;
      for (const ids of [setting.slice(0, 1), setting.slice(1)]) {
        source = configOf(source).withOptions(new Map(ids.map((id) => [id, `${id}${value}`])), undo);
      }
      for (const id of setting) expect(configOf(source).optionsOf(id)).toBe(`${id}${value}`);
      for (const ids of [undoing.slice(0, 2), undoing.slice(2)]) {
        source = configOf(source).withOptionsUndone(new Map(ids.map((id) => [id, "unused"])), undo);
      }
      expect(encode(source)).toEqual(encode(original));
    }),
    SEEDED,
  );
});

test("Vessel is found again in launch options, wherever it is installed", () => {
  const directory = fc.string({ unit: fc.constantFrom(..."ab '\"\\$;&(é\n") });
  const before = fc.constantFrom("", "X=1 ", "X='a b' mangohud ", "cd /tmp;", 'A="it\'s" gamescope -f -- ');
  fc.assert(
    fc.property(directory, before, (name, start) => {
      const options = `${start}%command% -novid`;
      const enabled = withVessel(options, runPrefix([`/${name}/vessel`]));
      expect(findVesselCalls(enabled).map(({ program }) => program)).toEqual([`/${name}/vessel`]);
      expect(withoutVessel(enabled)).toBe(options);
    }),
    SEEDED,
  );
});
