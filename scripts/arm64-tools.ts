// Fetches what an x86-64 machine needs to build for arm64. Debian's cross compiler cannot be installed beside
// gcc-multilib, which the tests need, so all of it is only unpacked.
import { createHash } from "node:crypto";
import $, { type Path } from "dax";
import { unpackPackages } from "./debian.ts";
import type { Compiler } from "./helper.ts";
import { DIST, ROOT } from "./project.ts";

const TOOLS = DIST.join("arm64-tools");
const DEBIAN = TOOLS.join("debian");
const BUN_PACKAGE = "@oven/bun-linux-aarch64";
const QEMU = "qemu-aarch64-static";
/** The first generation of arm64, so that nothing that is compiled on it can depend on a later one. */
const OLDEST_PROCESSOR = "cortex-a53";

async function gccVersion(): Promise<string> {
  const version = /^\s*Depends: gcc-(\d+)$/m.exec(await $`apt-cache depends gcc`.text())?.[1];
  if (version === undefined) throw new Error('Cannot find the package "gcc". Run "apt-get update"');
  return version;
}

async function fetchFromDebian(gcc: string): Promise<void> {
  const compiler = [`gcc-${gcc}`, `cpp-${gcc}`, "binutils"].map((name) => `${name}-aarch64-linux-gnu`);
  const libraries = [`libgcc-${gcc}-dev-arm64-cross`, "libc6-arm64-cross", "musl-dev:arm64"];
  await unpackPackages([...compiler, ...libraries, "qemu-user-static"], DEBIAN);
  // The emulators of other processors take 350 MB.
  for (const { name, path } of DEBIAN.join("usr/bin").readDirSync())
    if (name.startsWith("qemu-") && name !== QEMU) path.removeSync();
}

/** npm installs only the Bun of its own processor, but the lock file pins them all. */
async function fetchBun(): Promise<Path> {
  type Lock = { packages: Record<string, { version: string; integrity: string } | undefined> };
  const pinned = ROOT.join("package-lock.json").readJsonSync<Lock>().packages[`node_modules/${BUN_PACKAGE}`];
  if (!pinned) throw new Error(`Cannot fetch ${BUN_PACKAGE}: it is not in package-lock.json`);
  const bun = TOOLS.join(`bun-${pinned.version}`);
  if (bun.existsSync()) return bun;

  const archive = TOOLS.join(await $`npm pack --silent ${`${BUN_PACKAGE}@${pinned.version}`}`.cwd(TOOLS).text());
  const integrity = `sha512-${createHash("sha512").update(archive.readBytesSync()).digest("base64")}`;
  if (integrity !== pinned.integrity) throw new Error(`Cannot use ${archive}: package-lock.json has another checksum`);
  await $`tar --extract --file ${archive} --strip-components=2 package/bin/bun`.cwd(TOOLS);
  archive.removeSync();
  return TOOLS.join("bun").renameSync(bun);
}

function crossCompiler(gcc: string): Compiler {
  const usr = DEBIAN.join("usr");
  const headers = ["-nostdinc", "-isystem", `${usr}/include/aarch64-linux-musl`];
  return {
    command: [`${usr}/bin/aarch64-linux-gnu-gcc-${gcc}`, ...headers, `-B${usr}/lib/aarch64-linux-musl`],
    variables: { LD_LIBRARY_PATH: `${usr}/lib/x86_64-linux-gnu` },
  };
}

export interface Arm64Tools {
  readonly compiler: Compiler;
  /** The command of an emulated Bun, since Bun compiles ahead of time only for the processor that it runs on. */
  readonly bun: readonly string[];
}

export async function fetchArm64Tools(): Promise<Arm64Tools> {
  if (process.arch === "arm64") throw new Error('On an arm64 machine, "npm run build" builds the arm64 executable');
  if (!(await $.commandExists("apt-get")))
    throw new Error('Cannot build for arm64 without the packages of Debian. "npm run release x86_64" leaves it out');
  TOOLS.ensureDirSync();
  const gcc = await gccVersion();
  const [bun] = await Promise.all([fetchBun(), fetchFromDebian(gcc)]);
  const emulator = [`${DEBIAN}/usr/bin/${QEMU}`, "-cpu", OLDEST_PROCESSOR, "-L", `${DEBIAN}/usr/aarch64-linux-gnu`];
  return { compiler: crossCompiler(gcc), bun: [...emulator, `${bun}`] };
}
