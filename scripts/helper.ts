// Compiles the C helper into a module, so that every runtime carries it without a file of its own.
import $, { type Path } from "dax";
import { helperHeaders } from "./helper-headers.ts";
import { ROOT } from "./project.ts";

const COMPILERS = ["musl-gcc", "cc"] as const;
const LANGUAGE = ["-std=gnu11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Werror"];
const SMALL_AND_STATIC = ["-Os", "-static", "-s", "-ffunction-sections", "-Wl,--gc-sections"];
const IMAGE_MODULE = "lib/plan/helper-image.ts";

export interface Compiler {
  readonly command: readonly string[];
  readonly variables?: Record<string, string>;
}

export async function findCompiler(): Promise<(typeof COMPILERS)[number]> {
  for (const name of COMPILERS) if (await $.commandExists(name)) return name;
  throw new Error("Cannot build the helper: there is no C compiler. Install musl-gcc or cc");
}

function writeImageModule(root: Path, expression: string): void {
  const text = `// Generated from native/ by the build.\nexport const HELPER_IMAGE: string = ${expression};\n`;
  root.join(IMAGE_MODULE).writeTextSync(text);
}

/** Returns the helper in base64. */
export async function buildHelper(root: Path = ROOT, compiler?: Compiler): Promise<string> {
  const { command, variables = {} } = compiler ?? { command: [await findCompiler()] };
  const sources = [...root.join("native").readDirSync()].map(({ name }) => name).filter((name) => name.endsWith(".c"));
  const helper = root.join("dist").ensureDirSync().join("helper");
  const headers = root.join("dist/include").ensureDirSync();
  for (const [name, text] of Object.entries(helperHeaders())) headers.join(name).writeTextSync(text);
  const includes = ["-iquote", ".", "-iquote", headers];
  await $`${command} ${LANGUAGE} ${SMALL_AND_STATIC} ${includes} -o ${helper} ${sources.sort()}`
    .env(variables)
    .cwd(root.join("native"));

  const image = Buffer.from(helper.readBytesSync()).toString("base64");
  helper.removeSync();
  writeImageModule(root, `"${image}"`);
  return image;
}

/** For sources that are to run on either processor. */
export function carryBothHelpers(x64: string, arm64: string): void {
  writeImageModule(ROOT, `process.arch === "arm64" ? "${arm64}" : "${x64}"`);
}
