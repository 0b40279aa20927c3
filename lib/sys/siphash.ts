// SipHash-2-4, from which systemd derives stable names, MAC addresses and id ranges.

const WORD_SIZE = 8;
const COMPRESSION_ROUNDS = 2;
const FINAL_ROUNDS = 4;

const add = (a: bigint, b: bigint): bigint => BigInt.asUintN(64, a + b);
const rotate = (word: bigint, bits: bigint): bigint => BigInt.asUintN(64, word << bits) | (word >> (64n - bits));

/** `key` is 16 bytes in hexadecimal. */
export function sipHash24(key: string, message: Uint8Array): bigint {
  const keyBytes = Buffer.from(key, "hex");
  let v0 = keyBytes.readBigUInt64LE(0) ^ 0x736f6d6570736575n;
  let v1 = keyBytes.readBigUInt64LE(WORD_SIZE) ^ 0x646f72616e646f6dn;
  let v2 = keyBytes.readBigUInt64LE(0) ^ 0x6c7967656e657261n;
  let v3 = keyBytes.readBigUInt64LE(WORD_SIZE) ^ 0x7465646279746573n;

  const mix = (rounds: number): void => {
    for (let round = 0; round < rounds; round++) {
      v0 = add(v0, v1);
      v1 = rotate(v1, 13n) ^ v0;
      v2 = add(v2, v3);
      v3 = rotate(v3, 16n) ^ v2;
      v0 = add(rotate(v0, 32n), v3);
      v3 = rotate(v3, 21n) ^ v0;
      v2 = add(v2, v1);
      v1 = rotate(v1, 17n) ^ v2;
      v2 = rotate(v2, 32n);
    }
  };

  // Zeros fill the last word, whose top byte is the length.
  const padded = Buffer.concat([message], (Math.floor(message.length / WORD_SIZE) + 1) * WORD_SIZE);
  padded.writeUInt8(message.length & 0xff, padded.length - 1);
  for (let at = 0; at < padded.length; at += WORD_SIZE) {
    const word = padded.readBigUInt64LE(at);
    v3 ^= word;
    mix(COMPRESSION_ROUNDS);
    v0 ^= word;
  }
  v2 ^= 0xffn;
  mix(FINAL_ROUNDS);
  return v0 ^ v1 ^ v2 ^ v3;
}
