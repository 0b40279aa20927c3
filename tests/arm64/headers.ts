// Asks Debian's kernel headers of each ABI for the values of C expressions.
import { outputOf } from "../support/host.ts";
import { file, program } from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";

const X86 = ["/usr/include/x86_64-linux-gnu", "/usr/include"];
/** The machine's own compiler reads them all. It lays out a structure as arm64's does, since both are LP64. */
const HEADERS = {
  "x86-64": { directories: X86, macros: ["__x86_64__"] },
  x32: { directories: X86, macros: ["__x86_64__", "__ILP32__"] },
  i386: { directories: X86, macros: ["__i386__"] },
  arm64: { directories: ["/usr/aarch64-linux-gnu/include"], macros: ["__aarch64__"] },
  arm: { directories: ["/usr/arm-linux-gnueabihf/include"], macros: ["__arm__", "__ARM_EABI__"] },
};

export const kernelHeaders = [
  program("gcc"),
  ...Object.values(HEADERS).map(({ directories }) => file(`${directories[0]}/asm/unistd.h`)),
];

function compiler(abi) {
  const { directories, macros } = HEADERS[abi];
  const flags = [...macros.map((name) => `-D${name}`), ...directories.map((path) => `-I${path}`)];
  return `gcc -w -nostdinc -U__x86_64__ -U__aarch64__ ${flags.join(" ")} -I"$(gcc -print-file-name=include)"`;
}

const including = (headers) => ["stddef.h", ...headers].map((name) => `#include <${name}>\n`).join("");

export async function macrosOf(abi, headers) {
  await using box = sandbox();
  box.write("game/ask.c", including(headers));
  return new Set(outputOf(await box.sh(`${compiler(abi)} -E -dM ask.c`)).match(/(?<=^#define )\w+(?= )/gm));
}

/** Gives each expression's value under its text. */
export async function valuesOf(abi, headers, expressions) {
  await using box = sandbox();
  const lines = expressions.map((expression) => `printf("%lld\\n", (long long)(${expression}));\n`);
  box.write(
    "game/ask.c",
    `${including(headers)}int printf(const char *, ...);\nint main(void) {\n${lines.join("")}}\n`,
  );
  const values = outputOf(await box.sh(`${compiler(abi)} -o ask ask.c && ./ask`)).split("\n");
  return Object.fromEntries(expressions.map((expression, index) => [expression, Number(values[index])]));
}
