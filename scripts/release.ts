// Writes dist/release: each executable, plain and compressed, the notices of what they bundle, and checksums.
// Arguments choose among the architectures that this machine can build for.
import $, { type Path } from "dax";
import { VERSION } from "../lib/cli/version.ts";
import { ARCHITECTURE } from "../lib/sys/architecture.ts";
import { buildArm64 } from "./arm64.ts";
import { licenceNotices } from "./notices.ts";
import { ARM64_EXECUTABLE, DIST, EXECUTABLE } from "./project.ts";

const MEGABYTE = 1_000_000;
const LARGEST = { plain: 70 * MEGABYTE, compressed: 24 * MEGABYTE };
const BUILDABLE = [...new Set([ARCHITECTURE.name, "aarch64"])];
const RELEASE = DIST.join("release");

async function executableFor(architecture: string): Promise<Path> {
  if (architecture === ARCHITECTURE.name) return EXECUTABLE;
  await buildArm64();
  return ARM64_EXECUTABLE;
}

function checkSize(name: string, largest: number): void {
  const size = RELEASE.join(name).statSync()?.size ?? 0;
  $.log(`${name}: ${(size / MEGABYTE).toFixed(1)} MB`);
  if (size > largest) throw new Error(`Cannot release ${name}: it is larger than ${largest / MEGABYTE} MB`);
}

/** Returns the names of the files. */
async function writeExecutable(architecture: string): Promise<string[]> {
  const name = `vessel-${VERSION}-linux-${architecture}`;
  // There is such a filter for arm64 too, but an xz before 5.4 could not unpack the result.
  const filter = architecture === "x86_64" ? ["--x86"] : [];
  await $`install -m 755 ${await executableFor(architecture)} ${name}`.cwd(RELEASE);
  await $`xz --keep ${filter} --lzma2=preset=6 ${name}`.cwd(RELEASE);
  checkSize(name, LARGEST.plain);
  checkSize(`${name}.xz`, LARGEST.compressed);
  return [name, `${name}.xz`];
}

const chosen = process.argv.length > 2 ? [...new Set(process.argv.slice(2))] : BUILDABLE;
const unknown = chosen.find((architecture) => !BUILDABLE.includes(architecture));
if (unknown !== undefined)
  throw new Error(`Cannot release for "${unknown}": this machine builds for ${BUILDABLE.join(" and ")}`);

RELEASE.emptyDirSync();
const names = (await Promise.all(chosen.map(writeExecutable))).flat();
RELEASE.join("NOTICES.txt").writeTextSync(await licenceNotices());
RELEASE.join("SHA256SUMS").writeTextSync(`${await $`sha256sum ${names} NOTICES.txt`.cwd(RELEASE).text()}\n`);
