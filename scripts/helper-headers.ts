// Generates the helper's view of lib/plan/ops.ts: a struct of operands for each op, and the list of ops.
import { OPS, type OperandKind } from "../lib/plan/ops.ts";

/** Each kind is read by `unpack_KIND` in native/unpack.c. */
const C_TYPES: Readonly<Record<OperandKind, string>> = {
  number: "int64_t",
  boolean: "bool",
  string: "char *",
  place: "struct place",
  numbers: "struct numbers",
  strings: "struct strings",
  places: "struct places",
  data: "struct data",
};
const PREAMBLE = "/* Generated from lib/plan/ops.ts by the build. */\n#pragma once\n";

interface Op {
  readonly wireName: string;
  readonly name: string;
  readonly operands: readonly { readonly name: string; readonly kind: OperandKind }[];
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`).replaceAll("-", "_");
}

function describeOp([wireName, kinds]: [string, Readonly<Record<string, OperandKind>>]): Op {
  const operands = Object.entries(kinds).map(([name, kind]) => ({ name: snakeCase(name), kind }));
  if (operands.filter(({ kind }) => kind === "data").length > 1)
    throw new Error(`Cannot build the helper: the op "${wireName}" has more than one operand of the kind "data"`);
  return { wireName, name: snakeCase(wireName), operands };
}

function declaration({ name, operands }: Op): string {
  if (operands.length === 0) return `int op_${name}(void);\n`;
  const fields = operands.map((operand) => `  ${C_TYPES[operand.kind]} ${operand.name};\n`);
  return `struct ${name}_operands {\n${fields.join("")}};\nint op_${name}(struct ${name}_operands operands);\n`;
}

/** Statements, because C leaves the order of an initializer's expressions open. */
function dispatcher({ name, operands }: Op): string {
  const hasOperands = operands.length > 0;
  return [
    `static int dispatch_${name}(struct unpacker *from, enum dispatch mode) {`,
    ...(hasOperands ? [`  struct ${name}_operands operands;`] : []),
    ...operands.map((operand) => `  operands.${operand.name} = unpack_${operand.kind}(from);`),
    `  return mode == DISPATCH_RUN ? op_${name}(${hasOperands ? "operands" : ""}) : check_unpacked(from);`,
    "}\n",
  ].join("\n");
}

/** The text of each header, by its file name. */
export function helperHeaders(): Record<string, string> {
  const ops = Object.entries(OPS).map(describeOp);
  const rows = ops.map(({ wireName, name }) => `    {"${wireName}", dispatch_${name}},\n`);
  const list = `static const struct op OPS[] = {\n${rows.join("")}};\n`;
  return {
    "ops.h": [PREAMBLE, '#include "unpack.h"\n', ...ops.map(declaration)].join("\n"),
    "op-list.h": [PREAMBLE, '#include "ops.h"\n', ...ops.map(dispatcher), list].join("\n"),
  };
}
