// Builds what `npm pack` ships: the executable, the library, the sources' bundle to fall back on, and the types.
import $ from "dax";
import { ARM64_HELPER, isArm64Current } from "./arm64.ts";
import { buildExecutable } from "./executable.ts";
import { buildHelper, carryBothHelpers } from "./helper.ts";
import { licenceNotices } from "./notices.ts";
import { ARM64_EXECUTABLE, DIST, EXECUTABLE, ROOT } from "./project.ts";

const PACKAGE = DIST.join("package");
const BUNDLE = [
  "--target=node",
  "--define=IS_PACKAGE=true",
  ...["bun:ffi", "koffi", "smol-toml"].map((name) => `--external=${name}`),
];
/** A shell runs the second line, and never comes back. To a JavaScript runtime it is a string and a comment. */
const COMMAND_START = `#!/bin/sh
":" //; set -- "$(command -p readlink -f -- "$0")" "$@"; . "\${1%.js}.sh"
`;
/** Users of the types need not have chosen this library of TypeScript's. JSR forbids the line in the sources. */
const DISPOSABLE = '/// <reference lib="esnext.disposable" />\n';

async function bundle(...words: string[]): Promise<void> {
  await $`${process.execPath} build ${BUNDLE} --outdir ${PACKAGE} ${words}`.cwd(ROOT).quiet("stdout");
}

/** Replaces the file's "#!" line, if it has one. */
function prepend(path: string, text: string): void {
  const file = PACKAGE.join(path);
  file.writeTextSync(text + file.readTextSync().replace(/^#!.*\n/, ""));
}

const helper = await buildHelper();
await buildExecutable();
PACKAGE.emptyDirSync();
EXECUTABLE.copyFileSync(PACKAGE.join(`linux-${process.arch}`).ensureDirSync().join("vessel"));
// Building it here would add minutes to every installation from a git URL.
if (isArm64Current()) {
  ARM64_EXECUTABLE.copyFileSync(PACKAGE.join("linux-arm64").ensureDirSync().join("vessel"));
  carryBothHelpers(helper, ARM64_HELPER.readTextSync());
}
PACKAGE.join("NOTICES.txt").writeTextSync(await licenceNotices({ isStrict: false }));

// The library stays one module, which knows by its own name that no bundler has moved it.
await bundle("mod.ts");
await $`node_modules/.bin/tsc --project scripts/tsconfig.types.json`.cwd(ROOT);
prepend("types/mod.d.ts", DISPOSABLE);

await bundle("--splitting", "cli.ts");
prepend("cli.js", COMMAND_START);
PACKAGE.join("cli.js").chmodSync(0o755);
ROOT.join("scripts/cli.sh").copyFileSync(PACKAGE.join("cli.sh"));
