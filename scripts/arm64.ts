// Builds the arm64 executable on an x86-64 machine.
import { createHash } from "node:crypto";
import $, { type Path } from "dax";
import { fetchArm64Tools } from "./arm64-tools.ts";
import { buildExecutable } from "./executable.ts";
import { buildHelper } from "./helper.ts";
import { ARM64_EXECUTABLE, DIST, ROOT } from "./project.ts";

const SOURCES = ["cli.ts", "lib", "native", "package.json", "tsconfig.json"];
const RECIPE = ["package-lock.json", "scripts/{arm64*,executable,helper*}.ts"];
const GENERATED = "lib/plan/helper-image.ts";
const STAMP = DIST.join("vessel-aarch64.inputs");
/** The helper of that executable, in base64. */
export const ARM64_HELPER: Path = DIST.join("vessel-aarch64.helper");

function hashOfInputs(): string {
  const patterns = [...SOURCES.flatMap((name) => [name, `${name}/**`]), ...RECIPE];
  const files = patterns.flatMap((pattern) => [...new Bun.Glob(pattern).scanSync(`${ROOT}`)]);
  const hash = createHash("sha256");
  for (const file of files.filter((name) => name !== GENERATED).sort())
    hash.update(`${file}\0`).update(ROOT.join(file).readBytesSync());
  return hash.digest("hex");
}

/** Whether the executable was built from the sources as they are now. */
export function isArm64Current(): boolean {
  return ARM64_EXECUTABLE.existsSync() && STAMP.readMaybeTextSync() === hashOfInputs();
}

/** It works on a copy of the sources, because the helper is built into them. */
export async function buildArm64(): Promise<void> {
  if (isArm64Current()) return;
  const { compiler, bun } = await fetchArm64Tools();
  STAMP.ensureRemoveSync();
  const inputs = hashOfInputs();
  const copy = DIST.join("arm64-sources").emptyDirSync();
  await $`cp --recursive ${SOURCES} ${copy}`.cwd(ROOT);
  ARM64_HELPER.writeTextSync(await buildHelper(copy, compiler));
  $.log("Compiling for arm64 under emulation, which takes a few minutes");
  await buildExecutable(ARM64_EXECUTABLE, copy, bun);
  copy.removeSync({ recursive: true });
  STAMP.writeTextSync(inputs);
}

if (import.meta.main) await buildArm64();
