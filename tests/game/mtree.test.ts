import { expect, test } from "bun:test";
import fc from "fast-check";
import { MtreeError, parseMtree } from "../../lib/game-container/runtime/mtree.ts";
import { decode } from "../../lib/sys/bytes.ts";

const SETTINGS = { seed: 3, numRuns: 500 };
const SHORT_ESCAPES = { 8: "b", 9: "t", 10: "n", 11: "v", 12: "f", 13: "r", 34: '"', 92: "\\" };

const bytes = fc
  .array(fc.integer({ min: 1, max: 255 }), { minLength: 1, maxLength: 20 })
  .map((each) => Buffer.from(each));
const name = bytes.filter((each) => !each.includes("/") && !/^\.\.?$/.test(each.toString()));
const path = fc
  .array(name, { minLength: 1, maxLength: 4 })
  .map((names) => Buffer.from(names.map((each) => each.toString("latin1")).join("/"), "latin1"));
const entry = fc.record({
  path,
  type: fc.constantFrom("file", "dir", "link"),
  link: bytes,
  contents: path,
  mode: fc.integer({ min: 0, max: 0o7777 }),
  size: fc.nat(),
  time: fc.record({ seconds: fc.nat(), nanoseconds: fc.nat(999_999_999) }),
  isOptional: fc.boolean(),
});

/** One writer escapes all that is not plain, in octal; another only what it must, and by letter where it can. */
function escaped(word, isSparing) {
  const octal = (byte) => byte.toString(8).padStart(3, "0");
  const isPlain = (byte) => byte > 32 && !SHORT_ESCAPES[byte] && (isSparing || byte < 127);
  return [...word]
    .map((byte) =>
      isPlain(byte) ? String.fromCharCode(byte) : `\\${(isSparing && SHORT_ESCAPES[byte]) || octal(byte)}`,
    )
    .join("");
}

function line({ path, type, link, contents, mode, size, time, isOptional }, isSparing) {
  const keys = [
    ...[`type=${type}`, `link=${escaped(link, isSparing)}`, `contents=./${escaped(contents, isSparing)}`],
    ...[
      `mode=${mode.toString(8)}`,
      `size=${size}`,
      `time=${time.seconds}.${String(time.nanoseconds).padStart(9, "0")}`,
    ],
    ...(isOptional ? ["optional"] : []),
  ];
  return [`./${escaped(path, isSparing)}`, ...(isSparing ? keys.reverse() : keys)].join(isSparing ? " \t" : " ");
}

test("whatever a writer puts in a manifest is read back", () => {
  const property = fc.property(
    fc.array(entry),
    fc.boolean(),
    fc.constantFrom("\n", " \r\n", "\n\n# note\n"),
    (entries, isSparing, ending) => {
      const text = entries.map((each) => line(each, isSparing)).join(ending);

      const expected = entries.map(({ path, link, contents, mode, ...rest }) => ({
        ...rest,
        ...{ path: decode(path), link: decode(link), contents: decode(contents), isExecutable: (mode & 0o111) !== 0 },
      }));
      expect(parseMtree(Buffer.from(text, "latin1"))).toEqual({ entries: expected, unknownKeys: [] });
    },
  );
  fc.assert(property, SETTINGS);
});

test("any other text is refused by its line, or names nothing outside the runtime", () => {
  const pieces = [
    "./",
    "../",
    "..",
    "/",
    "a",
    "\\",
    "\\056",
    "\\057",
    "\\0",
    "\0",
    "\xff",
    " type=file",
    " contents=",
    "\n./",
  ];
  const outcomes = new Set();
  const property = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 8 }), (chosen) => {
    try {
      const { entries } = parseMtree(Buffer.from(`./${chosen.join("")} type=file`, "latin1"));
      for (const path of entries.flatMap((each) => [each.path, each.contents]))
        expect(path).not.toMatch(/^\/|(^|\/)\.\.(\/|$)|\0/);
      outcomes.add("read");
    } catch (error) {
      if (!(error instanceof MtreeError)) throw error;
      expect(error.message).toMatch(/^line \d+: /);
      outcomes.add("refused");
    }
  });
  fc.assert(property, { ...SETTINGS, numRuns: 5000 });
  expect(outcomes.size).toBe(2);
});
