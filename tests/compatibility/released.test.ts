// All that a release offered is still there. The files in ./released were written from those releases: never edit them.
import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { STANDARD_OPTIONS } from "../../lib/cli/command.ts";
import { parseCommandLine } from "../../lib/cli/parse.ts";
import { COMMANDS } from "../../lib/commands/index.ts";
import { program, testNeeding } from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { dbusMembersOf, namesOf } from "./interface.ts";

const RECORDS = join(import.meta.dirname, "released");
const STANDARD = [{ flag: "--help", aliases: ["-h"] }, { flag: "--version" }];

const missingFrom = (current, released) => released.filter((item) => !current.includes(item));
const isShort = (flag) => !flag.startsWith("--");
const attach = (flag, value) => `${flag}${isShort(flag) ? "" : "="}${value}`;

async function currentCommand(name) {
  const entry = COMMANDS.find((each) => [each.name, ...(each.aliases ?? [])].includes(name));
  const { options, syntax, statuses } = (await entry.load()).command;
  const parse = (words, variables = {}) =>
    parseCommandLine({ ...options, ...STANDARD_OPTIONS }, words, new Map(Object.entries(variables)), syntax);
  /** What the command gets from a command line that has only options. */
  const meaning = (words, variables) => {
    const parsed = parse(words, variables);
    expect({ words, operands: parsed.operands }).toEqual({ words, operands: [] });
    return parsed.options;
  };
  const expectSame = (words, reference, variables) =>
    expect({ words, variables, ...meaning(words, variables) }).toEqual({ words, variables, ...meaning(reference) });
  return { statuses, parse, meaning, expectSame };
}

function checkSwitch({ parse, expectSame }, { flag, aliases = [], opposite, env }) {
  const [use] = parse([flag]).uses;
  expect(use).toMatchObject({ flag, value: true });
  for (const alias of aliases) expectSame([alias], [flag]);
  if (opposite) expect(parse([opposite]).uses).toEqual([{ key: use.key, flag: opposite, value: false }]);
  if (env) expectSame([], [flag], { [env]: "1" });
}

function checkValues({ meaning, expectSame }, { flag, aliases = [], shorthands = {}, implicit, repeat, env, values }) {
  for (const value of values) {
    const reference = [attach(flag, value)];
    for (const spelling of [flag, ...aliases]) {
      if (implicit === undefined) expectSame([spelling, value], reference);
      else expectSame([spelling], [attach(flag, implicit)]);
      if (value !== "" && (implicit === undefined || !isShort(spelling)))
        expectSame([attach(spelling, value)], reference);
    }
    if (env) expectSame([], reference, { [env]: value });
    if (repeat) expect(meaning([...reference, ...reference])).not.toEqual(meaning(reference));
  }
  for (const [shorthand, value] of Object.entries(shorthands)) expectSame([shorthand], [attach(flag, value)]);
}

/** Each prefix that selected one flag in the release selects the same flag now. */
function checkAbbreviations({ expectSame }, options) {
  const endings = new Map(
    options.flatMap(({ flag, aliases = [], opposite = [], shorthands = {}, values }) => [
      ...[flag, ...aliases].map((name) => [name, values ? `=${values[0]}` : ""]),
      ...[opposite, Object.keys(shorthands)].flat().map((name) => [name, ""]),
    ]),
  );
  for (const [flag, ending] of endings) {
    for (let length = "--x".length; length < flag.length; length++) {
      const prefix = flag.slice(0, length);
      const wasUnique = [...endings.keys()].filter((name) => name.startsWith(prefix)).length === 1;
      if (wasUnique) expectSame([prefix + ending], [flag + ending]);
    }
  }
}

for (const file of readdirSync(RECORDS)) {
  const released = await Bun.file(join(RECORDS, file)).json();

  describe(`what ${basename(file, ".json")} had`, () => {
    test("every command answers to each of its names, and to those of the programs that it replaces", async () => {
      await using box = sandbox();
      for (const { name, aliases, programs } of released.commands) {
        const calls = [name, ...aliases].map((words) => [box.executable, ...words.split(" ")]);
        const helps = [];
        for (const call of [...calls, ...programs.map((program) => [box.alias(program)])]) {
          const { status, stdout } = await box.run([...call, "--help"]);
          expect({ call, status }).toEqual({ call, status: 0 });
          // The synopsis has the name by which it was called.
          helps.push(stdout.slice(stdout.indexOf("\n\n")));
        }
        expect([name, new Set(helps).size]).toEqual([name, 1]);
      }
    });

    test("every flag, short flag, value, abbreviation and variable of a command means what it did", async () => {
      for (const { name, options, statuses, stopsAtOperand = false, allowsAbbreviations } of released.commands) {
        const command = await currentCommand(name);
        for (const option of [...options, ...STANDARD]) (option.values ? checkValues : checkSwitch)(command, option);
        if (allowsAbbreviations) checkAbbreviations(command, [...options, ...STANDARD]);

        const { operands } = command.parse(["operand", "--help"]);
        expect([name, operands.includes("--help"), command.statuses]).toEqual([name, stopsAtOperand, statuses]);
      }
    });

    for (const [kind, names] of Object.entries(released.names)) {
      test(`all ${kind} are still there`, async () => {
        expect(missingFrom((await namesOf(PROJECT))[kind], names)).toEqual([]);
      });
    }

    testNeeding(program("dbus-send"))("the launcher has each member of its D-Bus interface", async () => {
      expect(missingFrom(await dbusMembersOf(PROJECT), released.dbusMembers)).toEqual([]);
    });
  });
}
