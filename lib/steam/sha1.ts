// SHA-1 (FIPS 180-4), to notice damage. Loading node:crypto takes longer than a launch can spare.

const BLOCK = 64;
const ROUNDS = 80;
const LENGTH_FIELD = 8;
const INITIAL_STATE = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0];
const schedule = new Int32Array(ROUNDS);

const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** The round's function of three words, plus its constant. */
function mix(round: number, b: number, c: number, d: number): number {
  if (round < 20) return ((b & c) | (~b & d)) + 0x5a827999;
  if (round < 40) return (b ^ c ^ d) + 0x6ed9eba1;
  if (round < 60) return ((b & c) | (b & d) | (c & d)) + (0x8f1bbcdc | 0);
  return (b ^ c ^ d) + (0xca62c1d6 | 0);
}

function scheduled(round: number): number {
  return schedule[round] ?? 0;
}

function compress(state: Int32Array, message: DataView, offset: number): void {
  let [a = 0, b = 0, c = 0, d = 0, e = 0] = state;
  for (let round = 0; round < ROUNDS; round++) {
    schedule[round] =
      round < 16
        ? message.getInt32(offset + 4 * round)
        : rotate(scheduled(round - 3) ^ scheduled(round - 8) ^ scheduled(round - 14) ^ scheduled(round - 16), 1);
    const next = (rotate(a, 5) + mix(round, b, c, d) + e + scheduled(round)) | 0;
    e = d;
    d = c;
    c = rotate(b, 30);
    b = a;
    a = next;
  }
  state.set([a, b, c, d, e].map((word, index) => word + (state[index] ?? 0)));
}

export function sha1(bytes: Uint8Array): Buffer {
  const padded = new Uint8Array(Math.ceil((bytes.length + 1 + LENGTH_FIELD) / BLOCK) * BLOCK);
  const message = new DataView(padded.buffer);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  message.setBigUint64(padded.length - LENGTH_FIELD, BigInt(bytes.length * 8));
  const state = Int32Array.from(INITIAL_STATE);
  for (let offset = 0; offset < padded.length; offset += BLOCK) compress(state, message, offset);
  return Buffer.from(state.buffer).swap32();
}
