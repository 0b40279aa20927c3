import { describe, expect, test } from "bun:test";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { InvalidValue } from "../../lib/cli/options.ts";
import { partOf } from "../../lib/machine/image/disk.ts";
import { ImageProblem } from "../../lib/machine/image/errors.ts";
import { readGpt } from "../../lib/machine/image/gpt.ts";
import { readLayout } from "../../lib/machine/image/layout.ts";
import { chooseVolumes } from "../../lib/machine/image/volumes.ts";
import { PROTECTIONS, parseImagePolicy, ROLES, ruleFor } from "../../lib/machine/settings/values/image-policy.ts";
import { TYPE } from "./images.ts";

const ENTRY_SIZE = 128;
const ENTRY_COUNT = 16;
const HEADER_SIZE = 92;
const FIRST_USABLE = 8;

function guidBytes(guid) {
  const fields = guid.split("-").map((field) => Buffer.from(field, "hex"));
  return Buffer.concat(fields.map((field, index) => (index < 3 ? field.reverse() : field)));
}

function seal(bytes, sectorSize) {
  const header = bytes.subarray(sectorSize, sectorSize + HEADER_SIZE);
  header.writeUInt32LE(crc32(bytes.subarray(2 * sectorSize, 2 * sectorSize + ENTRY_COUNT * ENTRY_SIZE)), 88);
  header.writeUInt32LE(0, 16);
  header.writeUInt32LE(crc32(header), 16);
  return bytes;
}

/** Lays the partitions out one after another, by the offsets of the UEFI specification. */
function writeGpt({ sectorSize, entries }) {
  const sectors = entries.reduce((sum, entry) => sum + entry.gap + entry.sectors, FIRST_USABLE);
  const bytes = Buffer.alloc(sectors * sectorSize);
  let next = FIRST_USABLE;
  const partitions = entries.map(({ type, uuid, attributes, label, gap, sectors: count, content = "hsqs" }, index) => {
    const [at, first] = [2 * sectorSize + index * ENTRY_SIZE, next + gap];
    next = first + count;
    Buffer.concat([guidBytes(type), guidBytes(uuid)]).copy(bytes, at);
    for (const [field, value] of [first, next - 1, attributes].entries())
      bytes.writeBigUInt64LE(BigInt(value), at + 32 + 8 * field);
    bytes.write(label, at + 56, "utf16le");
    bytes.write(content, first * sectorSize, "latin1");
    return { number: index + 1, offset: first * sectorSize, size: count * sectorSize, type, uuid, attributes, label };
  });
  bytes.write("EFI PART", sectorSize);
  const fields = { 12: HEADER_SIZE, 40: FIRST_USABLE, 48: sectors - 1, 72: 2, 80: ENTRY_COUNT, 84: ENTRY_SIZE };
  for (const [offset, value] of Object.entries(fields)) bytes.writeUInt32LE(value, sectorSize + Number(offset));
  return { bytes: seal(bytes, sectorSize), partitions };
}

function diskOf(bytes) {
  const read = (offset, length) => bytes.subarray(offset, offset + length);
  return partOf({ size: bytes.length, read }, { offset: 0, size: bytes.length });
}

/** Gives `undefined` for the one kind of error that is expected. */
function unlessThrown(kind, work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof kind) return undefined;
    throw error;
  }
}

const entry = fc.record({
  type: fc.oneof(fc.constantFrom(...Object.values(TYPE)), fc.uuid()),
  uuid: fc.uuid(),
  attributes: fc.oneof(fc.constant(0n), fc.bigInt(0n, 2n ** 64n - 1n)),
  label: fc.string({ unit: fc.constantFrom(..."aZ9_. é日"), maxLength: 36 }),
  gap: fc.nat(3),
  sectors: fc.integer({ min: 1, max: 8 }),
});
const table = fc.record({
  sectorSize: fc.constantFrom(512, 1024, 2048, 4096),
  entries: fc.array(entry, { minLength: 1, maxLength: ENTRY_COUNT }),
});

describe("partition tables", () => {
  test("any GPT reads back as it was written", () => {
    fc.assert(
      fc.property(table, (plan) => {
        const { bytes, partitions } = writeGpt(plan);
        expect(readGpt(diskOf(bytes))).toEqual(partitions);
      }),
    );
  });

  test("any changed bit of the header or the entries is noticed", () => {
    const place = fc.integer({ min: "EFI PART".length, max: HEADER_SIZE + ENTRY_COUNT * ENTRY_SIZE - 1 });
    fc.assert(
      fc.property(table, place, fc.nat(7), (plan, at, bit) => {
        const { bytes } = writeGpt(plan);
        bytes[at < HEADER_SIZE ? plan.sectorSize + at : 2 * plan.sectorSize + at - HEADER_SIZE] ^= 1 << bit;
        expect(() => readGpt(diskOf(bytes))).toThrow(ImageProblem);
      }),
    );
  });

  test("any cut behind the signature is called a truncation", () => {
    fc.assert(
      fc.property(table, fc.nat(), (plan, seed) => {
        const { bytes } = writeGpt(plan);
        const least = plan.sectorSize + "EFI PART".length;
        expect(() => readGpt(diskOf(bytes.subarray(0, least + (seed % (bytes.length - least)))))).toThrow("truncated");
      }),
    );
  });

  function expectSoundOrRefused(bytes) {
    const partitions = unlessThrown(ImageProblem, () => readLayout(diskOf(bytes)).partitions) ?? [];
    let end = 0;
    for (const { offset, size } of partitions.toSorted((a, b) => a.offset - b.offset)) {
      expect(offset).toBeGreaterThanOrEqual(end);
      end = offset + size;
    }
    expect(end).toBeLessThanOrEqual(bytes.length);
  }

  test("with right checksums over wrong fields, partitions stay on the disk and apart, or are refused", () => {
    const edits = fc.array(fc.tuple(fc.boolean(), fc.nat(2 * ENTRY_SIZE), fc.nat(255)), { maxLength: 4 });
    fc.assert(
      fc.property(table, edits, (plan, changes) => {
        const { bytes } = writeGpt(plan);
        for (const [inHeader, at, value] of changes)
          bytes[inHeader ? plan.sectorSize + (at % HEADER_SIZE) : 2 * plan.sectorSize + at] = value;
        expectSoundOrRefused(seal(bytes, plan.sectorSize));
      }),
      { numRuns: 1000 },
    );
  });

  test("the same holds for any MBR, also one whose logical partitions form a loop", () => {
    const slot = fc.tuple(fc.constantFrom(0, 0x80), fc.constantFrom(0, 0x05, 0x83, 0xea), fc.nat(9), fc.nat(9));
    fc.assert(
      fc.property(fc.array(fc.array(slot, { maxLength: 4 }), { minLength: 1, maxLength: 8 }), (records) => {
        const bytes = Buffer.alloc(16 * 512);
        for (const [sector, slots] of records.entries()) {
          const rows = slots.flatMap((fields) => fields.flatMap((field) => [field, 0, 0, 0]));
          bytes.set(rows, sector * 512 + 446);
          bytes.writeUInt16LE(0xaa55, sector * 512 + 510);
        }
        expectSoundOrRefused(bytes);
      }),
      { numRuns: 1000 },
    );
  });
});

describe("image policies", () => {
  const STATES = [...PROTECTIONS, "unused", "absent"];
  const states = fc.shuffledSubarray(STATES, { minLength: 1 });
  const rulesFor = (roles) =>
    fc.uniqueArray(fc.tuple(fc.constantFrom(...roles), states), { minLength: 1, selector: ([role]) => role });
  const spell = (rules) => rules.map(([role, flags]) => `${role}=${flags.join("+")}`).join(":");

  test("each rule means the flags that it lists, in whatever order", () => {
    fc.assert(
      fc.property(rulesFor(ROLES), (rules) => {
        const policy = parseImagePolicy(spell(rules));
        for (const [role, flags] of rules) expect(ruleFor(policy, role).toSorted()).toEqual(flags.toSorted());
      }),
    );
  });

  test("any text is a policy with a rule for every partition, or is refused with a reason", () => {
    const words = [...ROLES, ...STATES, "open", "ignore", "growfs-on", "=", "=", ":", "+", "*", "~", "-", " ", "\0"];
    fc.assert(
      fc.property(fc.oneof(fc.string(), fc.string({ unit: fc.constantFrom(...words) })), (text) => {
        const policy = unlessThrown(InvalidValue, () => parseImagePolicy(text));
        for (const role of policy ? ROLES : []) expect(STATES).toContain(ruleFor(policy, role)[0]);
      }),
      { numRuns: 1000 },
    );
  });

  test("an image starts exactly if each partition is in an allowed state, and only allowed ones are used", () => {
    const ROLES_HERE = ["root", "home", "srv"];
    const actual = fc.constantFrom("unprotected", "encrypted", "absent");
    const NO_HASHES = { root: {}, usr: {}, hashTree: undefined };
    fc.assert(
      fc.property(fc.tuple(states, states, states), actual, actual, (allowed, home, srv) => {
        const roles = ["unprotected", home, srv].map((state, index) => ({
          role: ROLES_HERE[index],
          state,
          rule: allowed[index],
        }));
        const present = roles.filter(({ state }) => state !== "absent");
        const entries = present.map(({ role, state }) => ({
          ...{ type: TYPE[role], uuid: TYPE[role], attributes: 0n, label: "", gap: 0, sectors: 1 },
          content: state === "encrypted" ? "LUKS\xba\xbe" : "hsqs",
        }));
        const policy = parseImagePolicy(spell(roles.map(({ role, rule }) => [role, rule])));
        const disk = diskOf(writeGpt({ sectorSize: 512, entries }).bytes);

        const used = unlessThrown(ImageProblem, () => chooseVolumes(disk, policy, NO_HASHES).map(({ role }) => role));

        const usable = present.filter(({ state, rule }) => rule.includes(state)).map(({ role }) => role);
        const isTolerated = ({ state, rule }) =>
          rule.includes(state) || (state !== "absent" && rule.includes("unused"));
        expect(used).toEqual(roles.every(isTolerated) && usable.includes("root") ? usable : undefined);
      }),
      { numRuns: 1000 },
    );
  });
});
