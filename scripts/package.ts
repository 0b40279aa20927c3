// Builds what `npm pack` ships: JavaScript for Node, with the helper in it, and the types.
import $ from "dax";
import { buildHelper } from "./helper.ts";
import { DIST, ROOT } from "./project.ts";

const PACKAGE = DIST.join("package");
const BUNDLE = [
  "--target=node",
  "--splitting",
  "--define=IS_PACKAGE=true",
  ...["bun:ffi", "koffi", "smol-toml"].map((name) => `--external=${name}`),
];

await buildHelper();
PACKAGE.emptyDirSync();
await $`${process.execPath} build ${BUNDLE} --outdir ${PACKAGE} mod.ts cli.ts`.cwd(ROOT).quiet("stdout");
await $`node_modules/.bin/tsc --project scripts/tsconfig.types.json`.cwd(ROOT);
PACKAGE.join("cli.js").chmodSync(0o755);
