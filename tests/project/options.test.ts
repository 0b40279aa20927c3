import { expect, test } from "bun:test";
import fc from "fast-check";
import { UsageError } from "../../lib/cli/errors.ts";
import { Listing } from "../../lib/cli/listing.ts";
import { spellings } from "../../lib/cli/options.ts";
import { parseCommandLine } from "../../lib/cli/parse.ts";
import { shellWord } from "../../lib/cli/quote.ts";
import { decodeRequest, encodeRequest } from "../../lib/cli/request.ts";
import { splitWords } from "../../lib/cli/shebang.ts";
import { COMMANDS } from "../../lib/commands/index.ts";
import { decode, encode } from "../../lib/sys/bytes.ts";
import { sandbox } from "../support/sandbox.ts";

const SEEDED = { seed: 11, numRuns: 1000 };
const NO_VARIABLES = new Map();
const TABLE = {
  wait: { flag: "--wait", aliases: ["-w"], opposite: "--no-wait", help: "" },
  file: { flag: "--file", aliases: ["-f"], value: "PATH", repeat: true, help: "" },
};

const text = fc.uint8Array({ min: 1, maxLength: 12 }).map(decode);
const use = fc.oneof(
  fc
    .constantFrom("--wait", "-w", "--no-wait")
    .map((flag) => ({ words: [flag], key: "wait", value: flag !== "--no-wait" })),
  fc.tuple(text, fc.nat(3)).map(([value, form]) => ({
    words: [[`--file=${value}`], ["--file", value], ["-f", value], value ? [`-f${value}`] : ["-f", ""]][form],
    key: "file",
    value,
  })),
);
const commands = await Promise.all(COMMANDS.map(async ({ name, load }) => ({ name, ...(await load()).command })));

test("options come back in their order however they are spelt, and nothing after -- is one", () => {
  const operands = fc.array(fc.oneof(text, fc.constantFrom("--wait", "--", "-f")));
  fc.assert(
    fc.property(fc.array(use), operands, (uses, command) => {
      const parsed = parseCommandLine(TABLE, [...uses.flatMap(({ words }) => words), "--", ...command], NO_VARIABLES);

      expect(parsed.uses.map(({ key, value }) => [key, value])).toEqual(uses.map(({ key, value }) => [key, value]));
      expect(parsed.options.wait).toBe(uses.findLast(({ key }) => key === "wait")?.value);
      expect(parsed.operands).toEqual(command);
    }),
    SEEDED,
  );
});

test("any value for any option of any command is taken, or refused as a mistake in usage", () => {
  const pieces = [
    "",
    ":",
    ",",
    "=",
    "-",
    "/",
    "\\",
    "+",
    "~",
    "@",
    ".",
    "%",
    "0",
    "1",
    "99999999999999999999",
    "K",
    "\n",
  ];
  const value = fc.oneof(
    text,
    fc.string({ unit: fc.constantFrom(...pieces, "a", "ro", "tcp", "__proto__"), maxLength: 6 }),
  );
  for (const { options, syntax } of commands) {
    for (const { flag } of Object.values(options).filter((option) => option.value)) {
      const outcome = (given) => {
        try {
          return parseCommandLine(options, [`${flag}=${given}`], NO_VARIABLES, syntax).uses.length === 1;
        } catch (error) {
          return error instanceof UsageError || error instanceof Listing;
        }
      };
      fc.assert(
        fc.property(fc.constant(flag), value, (_, given) => outcome(given)),
        { ...SEEDED, numRuns: 200 },
      );
    }
  }
});

test("no command gives one flag two meanings", () => {
  for (const { name, options } of commands) {
    const flags = Object.values(options).flatMap(spellings);

    expect([name, flags.filter((flag, index) => flags.indexOf(flag) !== index)]).toEqual([name, []]);
  }
});

test("any bytes survive being text", () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => encode(decode(bytes)).equals(bytes)),
    SEEDED,
  );
});

test("any words survive quoting for a shebang line, and the library's request", () => {
  fc.assert(
    fc.property(text, fc.array(text), fc.array(text), (directory, words, variables) => {
      const request = decodeRequest(encodeRequest({ directory, words, variables }));

      expect(request).toEqual({ directory, words, variables });
      expect(splitWords(words.map(shellWord).join(" "))).toEqual(words);
    }),
    SEEDED,
  );
});

test("a mistyped option or command gets a suggestion", async () => {
  await using box = sandbox();

  expect((await box.vessel(["wrap", "--unshare-hmoe", "true"])).stderr).toContain("Did you mean --unshare-home?");
  expect(await box.vessel(["docter"])).toMatchObject({ status: 2, stderr: expect.stringContaining("doctor?") });
});

test("every command has --help with its options, and --version", async () => {
  await using box = sandbox();
  for (const { name, options } of commands) {
    const help = await box.vessel([...name.split(" "), "--help"]);
    const shown = Object.values(options).filter(({ hidden }) => !hidden);

    expect([name, help.status]).toEqual([name, 0]);
    for (const { flag } of shown) expect(help.stdout.replaceAll("[no-]", "")).toContain(flag);
    expect((await box.vessel([...name.split(" "), "--version"])).stdout).toMatch(/^vessel \d+\.\d+\.\d+\n$/);
  }
});
