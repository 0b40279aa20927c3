// The limits of disk images that the documentation states, at their values and one beyond.
import { expect, test } from "bun:test";
import { crc32 } from "node:zlib";
import { readGpt } from "../../lib/machine/image/gpt.ts";
import { gatherExpectations } from "../../lib/machine/image/hashes.ts";
import { readMbr } from "../../lib/machine/image/mbr.ts";
import { sandbox } from "../support/sandbox.ts";
import { MEBIBYTE } from "./images.ts";

const SECTOR = 512;
const GPT_ENTRY = 128;
const MBR_TYPE = { extended: 0x05, linux: 0x83 };

const diskOf = (bytes) => ({ size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) });

function emptyGpt(count) {
  const bytes = Buffer.alloc(2 * MEBIBYTE);
  const header = bytes.subarray(SECTOR, SECTOR + 92);
  const checksum = crc32(Buffer.alloc(count * GPT_ENTRY));
  const fields = { 12: header.length, 40: 3000, 48: 4000, 72: 2, 80: count, 84: GPT_ENTRY, 88: checksum };
  header.write("EFI PART");
  for (const [offset, value] of Object.entries(fields)) header.writeUInt32LE(value, Number(offset));
  header.writeUInt32LE(crc32(header), 16);
  return diskOf(bytes);
}

/** Each logical partition is a record and one sector of data. */
function mbrWithLogical(count) {
  const bytes = Buffer.alloc((1 + 2 * count) * SECTOR);
  const put = (sector, slot, type, first, sectors) => {
    for (const [index, value] of [0, type, first, sectors].entries())
      bytes.writeUInt32LE(value, sector * SECTOR + 446 + 16 * slot + 4 * index);
    bytes.writeUInt16LE(0xaa55, sector * SECTOR + 510);
  };
  put(0, 0, MBR_TYPE.extended, 1, 2 * count);
  for (let index = 0; index < count; index++) {
    put(1 + 2 * index, 0, MBR_TYPE.linux, 1, 1);
    if (index + 1 < count) put(1 + 2 * index, 1, MBR_TYPE.extended, 2 * (index + 1), 2);
  }
  return diskOf(bytes);
}

test("a GPT's entries may take 1 MiB", () => {
  expect(readGpt(emptyGpt(MEBIBYTE / GPT_ENTRY))).toEqual([]);
  expect(() => readGpt(emptyGpt(MEBIBYTE / GPT_ENTRY + 1))).toThrow("more than 1048576 bytes");
});

test("an MBR may have 256 logical partitions", () => {
  expect(readMbr(mbrWithLogical(256))).toHaveLength(256);
  expect(() => readMbr(mbrWithLogical(257))).toThrow("after 256 links");
});

test("a signature may have 4 MiB", async () => {
  await using box = sandbox();
  const signature = (size) => {
    const options = { rootHash: "ab".repeat(32), rootHashSig: box.write("signature", Buffer.alloc(size)) };
    return gatherExpectations(box.write("image.raw", ""), options).root.signature;
  };

  expect(signature(4 * MEBIBYTE).length).toBe(4 * MEBIBYTE);
  expect(() => signature(4 * MEBIBYTE + 1)).toThrow("1 to 4194304 bytes");
});
