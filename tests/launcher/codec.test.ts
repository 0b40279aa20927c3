// Our D-Bus codec: against itself, against GLib, and at its limits.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { addressOfSocket, socketsOfAddress } from "../../lib/dbus/address.ts";
import { isBusError } from "../../lib/dbus/errors.ts";
import { decodeMessage, encodeMessage, LARGEST_MESSAGE, messageSize } from "../../lib/dbus/message.ts";
import { parseSignature } from "../../lib/dbus/signature.ts";
import { Variant } from "../../lib/dbus/values.ts";
import { decode, encode } from "../../lib/sys/bytes.ts";
import { testNeeding } from "../support/needs.ts";
import { message } from "./dbus-values.ts";
import { glib, launcherBox } from "./support.ts";

const RUNS = { numRuns: 500 };
const BODY_SIZE_OFFSET = 4;

const bytesOf = (each) => Buffer.from(encodeMessage(each, each.serial));
const reply = (signature, ...body) => bytesOf({ kind: "return", serial: 1, replySerial: 1, signature, body });
const hexLines = (list) => list.map((bytes) => `${bytes.toString("hex")}\n`).join("");
const bodyOf = (bytes) => bytes.subarray(bytes.length - bytes.readUInt32LE(BODY_SIZE_OFFSET));

const CLOSERS = { "(": ")", "{": "}" };
const textOf = (types) => types.map(({ code, members }) => code + textOf(members) + (CLOSERS[code] ?? "")).join("");

/** GLib 2.74 counts the padding before an array of structures towards its length, and so loses a short last one. */
function tripsGlib({ code, members }, value) {
  if (code === "v") return tripsGlib(parseSignature(value.signature)[0], value.value);
  if (code !== "a") return members.some((member, index) => tripsGlib(member, value[index]));
  const isOfStructures = members[0].code in CLOSERS && value.length > 0;
  if (isOfStructures && bodyOf(reply(`(${textOf(members[0].members)})`, value.at(-1))).length <= 4) return true;
  return value.some((item) => tripsGlib(members[0], item));
}
const suitsGlib = (each) => each && !tripsGlib({ code: "(", members: parseSignature(each.signature) }, each.body);

/** As a connection reads: gives `undefined` for bytes that are incomplete or refused. Any other error is a defect. */
function tryToRead(bytes) {
  try {
    const size = messageSize(bytes);
    return size === undefined || size > bytes.length ? undefined : decodeMessage(bytes.subarray(0, size), []);
  } catch (error) {
    if (isBusError(error, "InvalidArgs")) return undefined;
    throw error;
  }
}

const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(4), fc.nat(255))), { minLength: 1, maxLength: 3 });
/** Messages with a few bytes changed in the `part` of them. */
const damaged = (part) =>
  fc.tuple(message, damage).map(([each, changes]) => {
    const bytes = bytesOf(each);
    const target = part(bytes);
    for (const [position, byte] of changes) if (target.length > 0) target[position % target.length] = byte;
    return bytes;
  });

/** Has GLib read each message and write it again. Gives `null` for those that it refuses. */
async function throughGlib(messages, byteOrder) {
  await using box = launcherBox();
  const script = `
    import sys
    def rewrite(line):
        try:
            message = Gio.DBusMessage.new_from_blob(bytes.fromhex(line), 0)
        except GLib.Error:
            return None
        message.set_byte_order(Gio.DBusMessageByteOrder.${byteOrder})
        return message.to_blob(0).hex()
    result([rewrite(line) for line in sys.stdin])`;
  const input = hexLines(messages);
  return (await box.python("glib_client", script, { input })).map((hex) => hex && Buffer.from(hex, "hex"));
}

test("every message is read back as it was written", () => {
  fc.assert(
    fc.property(message, (each) => {
      expect(tryToRead(bytesOf(each))).toEqual(each);
    }),
    RUNS,
  );
});

test("a message's start tells its size, and no shorter part passes for it", () => {
  fc.assert(
    fc.property(message, fc.nat(), (each, position) => {
      const bytes = bytesOf(each);
      const part = bytes.subarray(0, position % bytes.length);

      expect(messageSize(part)).toBe(part.length < 16 ? undefined : bytes.length);
      expect(() => decodeMessage(part, [])).toThrow("malformed");
    }),
    RUNS,
  );
});

test("a damaged message is refused, or has a body that is written the same again", () => {
  fc.assert(
    fc.property(
      damaged((bytes) => bytes),
      (bytes) => {
        const read = bytes[0] === "l".charCodeAt(0) ? tryToRead(bytes) : undefined;
        // JavaScript has one NaN where the wire has many.
        if (!read || /[dv]/.test(read.signature)) return;

        expect(bodyOf(reply(read.signature, ...read.body))).toEqual(bodyOf(bytes.subarray(0, messageSize(bytes))));
      },
    ),
    { numRuns: 2000 },
  );
});

test("any text is either a signature or refused, and nothing is lost in parsing one", () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..."aaysv(){}z\0") }), (text) => {
      try {
        return textOf(parseSignature(text)) === text;
      } catch (error) {
        return isBusError(error, "InvalidArgs");
      }
    }),
    { numRuns: 5000 },
  );
});

test("any socket name survives in an address", () => {
  fc.assert(
    fc.property(fc.constantFrom("/", "@"), fc.uint8Array(), (start, name) => {
      const socket = start + decode(name);

      expect(socketsOfAddress(`tcp:port=1;${addressOfSocket(socket)},guid=00`)).toEqual([socket]);
    }),
    RUNS,
  );
});

testNeeding(glib)("stray bytes are escaped as Python escapes them, and come back", async () => {
  await using box = launcherBox();
  const edges = fc.constantFrom(
    0x41,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbf,
    0xc0,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xf8,
  );
  const piece = fc.oneof(fc.array(edges, { maxLength: 4 }), fc.uint8Array({ maxLength: 2 }), fc.constant("é\u{1f480}"));
  const samples = fc
    .sample(fc.array(piece), 5000)
    .map((pieces) => Buffer.concat(pieces.map((each) => Buffer.from(each))));
  const script = 'import sys; result([bytes.fromhex(line).decode("utf-8", "surrogateescape") for line in sys.stdin])';

  const texts = await box.python("glib_client", script, { input: hexLines(samples) });

  expect(samples.map(decode)).toEqual(texts);
  expect(texts.map(encode)).toEqual(samples);
});

testNeeding(glib)("GLib lays out the same bodies, and we read its messages in both byte orders", async () => {
  const messages = fc.sample(message, 400).filter(suitsGlib);
  const ours = messages.map(bytesOf);

  const [little, big] = await Promise.all([throughGlib(ours, "LITTLE_ENDIAN"), throughGlib(ours, "BIG_ENDIAN")]);

  for (const [index, each] of messages.entries()) {
    expect([each.signature, bodyOf(little[index])]).toEqual([each.signature, bodyOf(ours[index])]);
    expect([tryToRead(little[index]), tryToRead(big[index])]).toEqual([each, each]);
  }
});

testNeeding(glib)("no damaged body that we accept is one that GLib refuses or reads otherwise", async () => {
  const accepted = fc.sample(damaged(bodyOf), 1000).filter((bytes) => suitsGlib(tryToRead(bytes)));

  const theirs = await throughGlib(accepted, "BIG_ENDIAN");

  expect(accepted.length).toBeGreaterThan(100);
  for (const [index, bytes] of accepted.entries())
    expect(theirs[index] && tryToRead(theirs[index])).toEqual(tryToRead(bytes));
});

test("values nest 64 levels deep, and no more", () => {
  const nested = (levels) => (levels === 1 ? new Variant("y", 7) : new Variant("v", nested(levels - 1)));

  expect(decodeMessage(reply("v", nested(64)), []).body).toEqual([nested(64)]);
  expect(() => decodeMessage(reply("v", nested(65)), [])).toThrow("nested more than 64 levels");
});

test("a message has up to 16 MiB, and a larger one is refused by its first 16 bytes", () => {
  const room = LARGEST_MESSAGE - reply("ay", Buffer.alloc(0)).length;
  const largest = reply("ay", Buffer.alloc(room));
  const start = Buffer.from(largest.subarray(0, 16));
  start.writeUInt32LE(start.readUInt32LE(BODY_SIZE_OFFSET) + 1, BODY_SIZE_OFFSET);

  expect([largest.length, tryToRead(largest).body[0].length]).toEqual([16 << 20, room]);
  expect(() => messageSize(start)).toThrow("over the limit");
  expect(() => reply("ay", Buffer.alloc(room + 1))).toThrow("over the limit");
});

test("a small message cannot unfold into more than 2^20 values", () => {
  const levels = 30;
  const element = Array.from({ length: levels }).reduce((inner) => [inner], 1);
  const bytes = reply(`a${"(".repeat(levels)}y${")".repeat(levels)}`, Array(40_000).fill(element));

  expect(() => decodeMessage(bytes, [])).toThrow("more than 1048576 values");
});

test("text that D-Bus cannot carry is refused before it is sent", () => {
  for (const text of ["a\0b", decode(Buffer.of(0xff))]) expect(() => reply("s", text)).toThrow("only UTF-8");
});
