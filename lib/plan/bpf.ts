// Assembles the classic BPF programs that seccomp runs.

/** Offsets in struct seccomp_data. Each argument is two words, the low one first. */
export const SECCOMP_DATA = { number: 0, architecture: 4, arguments: 16 } as const;
export const SECCOMP_ALLOW = 0x7fff0000;
export const SECCOMP_LOG = 0x7ffc0000;
export const SECCOMP_ERRNO = 0x00050000;

const OPCODE = { load: 0x20, and: 0x54, jump: 0x05, return: 0x06 } as const;
const COMPARISON = { equal: 0x15, greater: 0x25, atLeast: 0x35, anyBit: 0x45 } as const;
const INSTRUCTION_SIZE = 8;
const LONGEST_CONDITIONAL_JUMP = 255;

export type Comparison = keyof typeof COMPARISON;
export type BpfInstruction = readonly [code: number, ifTrue: number, ifFalse: number, operand: number];
export type Bpf = readonly BpfInstruction[];

export const load = (offset: number): BpfInstruction => [OPCODE.load, 0, 0, offset];
export const mask = (bits: number): BpfInstruction => [OPCODE.and, 0, 0, bits];
export const verdict = (action: number): BpfInstruction => [OPCODE.return, 0, 0, action];

/** Skips `ifTrue` or `ifFalse` instructions; "always" skips `operand` of them. */
export function branch(test: Comparison | "always", operand: number, ifTrue: number, ifFalse: number): BpfInstruction {
  return [test === "always" ? OPCODE.jump : COMPARISON[test], ifTrue, ifFalse, operand];
}

/** Runs `body` if the loaded word compares so with `operand`, and skips it otherwise. */
export function when(comparison: Comparison, operand: number, body: Bpf): Bpf {
  const code = COMPARISON[comparison];
  if (body.length <= LONGEST_CONDITIONAL_JUMP) return [[code, 0, body.length, operand], ...body];
  return [[code, 1, 0, operand], [OPCODE.jump, 0, 0, body.length], ...body];
}

export function assemble(program: Bpf): Uint8Array {
  const bytes = Buffer.alloc(program.length * INSTRUCTION_SIZE);
  for (const [index, [code, ifTrue, ifFalse, operand]] of program.entries()) {
    let at = bytes.writeUInt16LE(code, index * INSTRUCTION_SIZE);
    at = bytes.writeUInt8(ifTrue, at);
    at = bytes.writeUInt8(ifFalse, at);
    bytes.writeUInt32LE(operand >>> 0, at);
  }
  return bytes;
}
