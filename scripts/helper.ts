// Compiles the C helper into a module, so that every runtime carries it without a file of its own.
import $ from "dax";
import { helperHeaders } from "./helper-headers.ts";
import { DIST, ROOT } from "./project.ts";

const COMPILERS = ["musl-gcc", "cc"] as const;
const LANGUAGE = ["-std=gnu11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Werror"];
const SMALL_AND_STATIC = ["-Os", "-static", "-s", "-ffunction-sections", "-Wl,--gc-sections"];
const IMAGE_MODULE = ROOT.join("lib/plan/helper-image.ts");

export async function findCompiler(): Promise<(typeof COMPILERS)[number]> {
  for (const name of COMPILERS) if (await $.commandExists(name)) return name;
  throw new Error("Cannot build the helper: there is no C compiler. Install musl-gcc or cc");
}

export async function buildHelper(): Promise<void> {
  const sources = [...ROOT.join("native").readDirSync()].map(({ name }) => name).filter((name) => name.endsWith(".c"));
  const helper = DIST.ensureDirSync().join("helper");
  const headers = DIST.join("include").ensureDirSync();
  for (const [name, text] of Object.entries(helperHeaders())) headers.join(name).writeTextSync(text);
  const includes = ["-iquote", ".", "-iquote", headers];
  const compiler = await findCompiler();
  await $`${compiler} ${LANGUAGE} ${SMALL_AND_STATIC} ${includes} -o ${helper} ${sources.sort()}`.cwd(
    ROOT.join("native"),
  );

  const image = Buffer.from(helper.readBytesSync()).toString("base64");
  helper.removeSync();
  IMAGE_MODULE.writeTextSync(
    `// Generated from native/ by the build.\nexport const HELPER_IMAGE: string = "${image}";\n`,
  );
}
