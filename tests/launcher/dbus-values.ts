// Generators of D-Bus values and messages, for property tests.
import fc from "fast-check";
import { Variant } from "../../lib/dbus/values.ts";

const LONGEST_SIGNATURE = 255;
const between = (min, max) => fc.integer({ min, max });
const word = fc.stringMatching(/^[A-Za-z_]\w{0,8}$/);
const dottedName = fc.array(word, { minLength: 2, maxLength: 4 }).map((words) => words.join("."));
const objectPath = fc.array(word, { maxLength: 3 }).map((words) => `/${words.join("/")}`);

const BASIC = {
  y: between(0, 2 ** 8 - 1),
  b: fc.boolean(),
  n: between(-(2 ** 15), 2 ** 15 - 1),
  q: between(0, 2 ** 16 - 1),
  i: between(-(2 ** 31), 2 ** 31 - 1),
  u: between(0, 2 ** 32 - 1),
  h: between(0, 2 ** 32 - 1),
  x: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  t: fc.bigInt(0n, 2n ** 64n - 1n),
  d: fc.double(),
  s: fc.string({ unit: "binary" }).filter((text) => !text.includes("\0")),
  o: objectPath,
  g: fc.constantFrom("", "u", "a{sv}", "(ay)v"),
};

// A type is its signature, and a generator of its values.
const basicType = fc.constantFrom(...Object.entries(BASIC).map(([signature, values]) => ({ signature, values })));
const joined = (types, open = "", close = "") => ({
  signature: open + types.map(({ signature }) => signature).join("") + close,
  values: fc.tuple(...types.map(({ values }) => values)),
});
const arrayOf = ({ signature, values }) => ({
  signature: `a${signature}`,
  values: signature === "y" ? fc.uint8Array().map((bytes) => Buffer.from(bytes)) : fc.array(values, { maxLength: 3 }),
});
const variantOf = ({ signature, values }) => ({
  signature: "v",
  values: values.map((value) => new Variant(signature, value)),
});

const { type } = fc.letrec((tie) => ({
  type: fc
    .oneof(
      { maxDepth: 4 },
      basicType,
      tie("type").map(arrayOf),
      tie("type").map(variantOf),
      fc.tuple(basicType, tie("type")).map((pair) => arrayOf(joined(pair, "{", "}"))),
      fc.array(tie("type"), { minLength: 1, maxLength: 3 }).map((fields) => joined(fields, "(", ")")),
    )
    .filter(({ signature }) => signature.length <= LONGEST_SIGNATURE / 4),
}));

const serial = between(1, 2 ** 32 - 1);
const addressed = { path: objectPath, interface: dottedName, member: word };
const header = fc.oneof(
  fc.record({ kind: fc.constantFrom("call", "signal"), ...addressed, destination: dottedName }),
  fc.record({ kind: fc.constant("return"), replySerial: serial }),
  fc.record({ kind: fc.constant("error"), replySerial: serial, errorName: dottedName }),
);
const content = fc
  .array(type, { maxLength: 4 })
  .map((types) => joined(types))
  .chain(({ signature, values }) => values.map((body) => ({ signature, body })));

/** Valid messages of every kind, in the form that `decodeMessage` gives. */
export const message = fc
  .tuple(header, content, serial, between(0, 7))
  .map(([fields, values, serial, flags]) => ({ ...fields, ...values, serial, flags, descriptors: [] }));
