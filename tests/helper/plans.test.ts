// The format in which plans reach the helper: our encoder against its decoder, under ASan and UBSan.
import { expect, test } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { encodePlan } from "../../lib/plan/helper.ts";
import { HELPER_IMAGE } from "../../lib/plan/helper-image.ts";
import { instruction as instructionOf } from "../../lib/plan/ops.ts";
import { here } from "../../lib/plan/places.ts";
import { encodeProgram } from "../../lib/plan/wire.ts";
import { decode, integers, toBytes } from "../../lib/sys/bytes.ts";
import * as needs from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";

const SEVERITIES = ["error", "warning", "ignored"];
const SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
const STATUS_BAD_PLAN = 70;
const hasSanitizers = needs.succeeds(["sh", "-c", 'test -e "$(cc -print-file-name=libasan.so)"']);
const sanitizedTest = needs.testNeeding(hasSanitizers ? undefined : "it needs a C compiler with ASan and UBSan");

const anyText = fc.uint8Array({ min: 1, maxLength: 6 }).map(decode);
const text = fc.oneof(
  anyText,
  fc.string({ unit: "binary" }).filter((each) => !each.includes("\0")),
);
const few = (item) => fc.array(item, { maxLength: 3 });
const instruction = fc.record({
  op: text,
  numbers: few(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })),
  strings: few(text),
  data: fc.oneof(fc.uint8Array(), text),
});
const wording = fc.record({
  ...{ step: fc.nat(), severity: fc.constantFrom(...SEVERITIES), status: fc.nat(255), code: text, action: text },
  causes: few(fc.record({ errno: fc.nat(200), status: fc.nat(255), text })),
});
const program = fc.record({
  ...{ reportFd: fc.integer({ min: -1, max: 99 }), errorPrefix: text, warningPrefix: text },
  instructions: few(fc.tuple(instruction, wording)),
});

/** As decode.c prints it. */
function describe({ reportFd, errorPrefix, warningPrefix, instructions }) {
  const fields = instructions.flatMap(
    ([{ op, numbers, strings, data }, { step, severity, status, code, action, causes }]) => [
      ...[op, ...numbers, ...strings, data, step, SEVERITIES.indexOf(severity), status, code, action],
      ...causes.flatMap((cause) => [cause.errno, cause.status, cause.text]),
    ],
  );
  const isNumber = (field) => typeof field === "number" || typeof field === "bigint";
  return [reportFd, errorPrefix, warningPrefix, ...fields]
    .map((field) => (isNumber(field) ? `${field},` : `<${Buffer.from(toBytes(field)).toString("hex")}>`))
    .join("");
}

async function decodeAll(plans) {
  await using box = sandbox();
  const sources = [join(import.meta.dirname, "decode.c"), join(PROJECT, "native/plan.c")];
  const built = await box.run(["cc", "-g", ...SANITIZERS, "-o", "decode", ...sources], { root: true });
  expect(built.stderr).toBe("");
  const input = Buffer.concat(plans.flatMap((plan) => [integers(plan.length), plan]));
  // Older sanitizers cannot cope with the address randomisation of newer kernels.
  const { status, stdout, stderr } = await box.run(["setarch", "--addr-no-randomize", "./decode"], { input });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  return stdout.trimEnd().split("\n");
}

sanitizedTest("every field arrives as it was, whatever its bytes and its size", async () => {
  const programs = fc.sample(program, { seed: 5, numRuns: 500 });
  programs.push({ ...programs[0], errorPrefix: "€".repeat(100_000), warningPrefix: "\udcff".repeat(100_000) });

  expect(await decodeAll(programs.map(encodeProgram))).toEqual(programs.map(describe));
});

sanitizedTest(
  "no damage to a plan makes the decoder misbehave, and a plan cut short or padded is refused",
  async () => {
    const plans = fc.sample(program, { seed: 6, numRuns: 100 }).map((each) => Buffer.from(encodeProgram(each)));
    const word = fc.oneof(fc.constantFrom(0, 1, -1, -2, 2 ** 31 - 1, 2 ** 29, 2 ** 24), fc.integer(), fc.nat(40));
    const damage = fc.tuple(
      fc.constantFrom(...plans),
      fc.array(fc.tuple(fc.nat(), word, fc.constantFrom(1, 4)), { minLength: 1, maxLength: 3 }),
    );
    const mutated = fc.sample(damage, { seed: 7, numRuns: 20_000, unbiased: true }).map(([plan, edits]) => {
      const copy = Buffer.from(plan);
      for (const [at, value, size] of edits) integers(value).copy(copy, at % copy.length, 0, size);
      return copy;
    });
    const misshapen = plans
      .slice(0, 20)
      .flatMap((plan) => [
        ...Array.from(plan.keys(), (length) => plan.subarray(0, length)),
        Buffer.concat([plan, Buffer.of(0)]),
      ]);

    const lines = await decodeAll([...misshapen, ...mutated]);

    expect(lines).toHaveLength(misshapen.length + mutated.length);
    expect(new Set(lines.slice(0, misshapen.length))).toEqual(new Set(["refused"]));
    expect(lines.filter((line) => line !== "refused").length).toBeGreaterThan(1000);
  },
);

test("a NUL in a string is refused when the plan is made", () => {
  const steps = [{ op: "directory", target: here("/safe\0/../other") }];

  expect(() => encodePlan({ steps, failureStatus: 1 })).toThrow("NUL");
});

test("the helper checks a whole plan before it takes the first step", async () => {
  await using box = sandbox();
  box.write("game/helper", Buffer.from(HELPER_IMAGE, "base64"), 0o755);
  const directories = ["first", "se_ond"].map((name) => ({ op: "directory", target: here(box.path("home", name)) }));
  const plan = Buffer.from(encodePlan({ steps: directories, failureStatus: 1 })).toString("latin1");
  const run = async (bytes) => {
    box.write("game/plan", Buffer.from(bytes, "latin1"));
    return [(await box.sh("./helper 3 3<plan")).status, ...box.list("home")];
  };

  for (const damaged of [
    "",
    plan.slice(0, -1),
    plan.replace("se_ond", "se\0ond"),
    plan.replace(/(.*)directory/s, "$1something"),
  ]) {
    expect(await run(damaged)).toEqual([STATUS_BAD_PLAN]);
  }
  expect(await run(plan)).toEqual([0, "first", "se_ond"]);
});

test("the helper refuses operands that are missing or left over, and a list longer than what follows", async () => {
  await using box = sandbox();
  box.write("game/helper", Buffer.from(HELPER_IMAGE, "base64"), 0o755);
  const quiet = { step: 0, severity: "ignored", status: 1, code: "", action: "", causes: [] };
  const run = async (each) => {
    const instructions = [[each, quiet]];
    box.write("game/plan", encodeProgram({ reportFd: -1, errorPrefix: "", warningPrefix: "", instructions }));
    return (await box.sh("./helper 3 3<plan")).status;
  };
  // Each ends with the length of a list, and none has an effect.
  const valid = [
    instructionOf("chdir", { directories: ["/"] }),
    instructionOf("descriptors", { sources: [], targets: [] }),
    instructionOf("rendezvous", { socket: -1, label: "", attachments: [here("/")] }),
  ];

  for (const each of valid) {
    const numbers = each.numbers.slice(0, -1);
    const changes = [
      { numbers },
      { numbers: [...each.numbers, 0] },
      { strings: [...each.strings, ""] },
      ...[2, -1, -(2n ** 63n) + 1n].map((length) => ({ numbers: [...numbers, length] })),
    ];
    expect(await run(each)).toBe(0);
    for (const change of changes) expect(await run({ ...each, ...change })).toBe(STATUS_BAD_PLAN);
  }
});
