// Small trees that play a provider and a runtime, with compiled stand-ins for their libraries.
import { expect } from "bun:test";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ABIS, NATIVE_ABI } from "../../lib/graphics/abi.ts";
import { program, testNeeding, userNamespaces } from "../support/needs.ts";
import { SYSTEM_PATH } from "../support/player.ts";
import { sandbox } from "../support/sandbox.ts";

export const LIB = "/usr/lib/x86_64-linux-gnu";
export const LIB32 = "/usr/lib/i386-linux-gnu";
const RUNTIME_PROGRAMS = ["sh", "cat", "ls", "readlink", "ldconfig"];

export const standInTest = testNeeding(userNamespaces, program("gcc", "ldd", "ldconfig"));

export function output(argv, input) {
  const options = { input, env: { PATH: SYSTEM_PATH }, encoding: "utf8", maxBuffer: 1 << 30, stdio: "pipe" };
  return execFileSync(argv[0], argv.slice(1), options);
}

export function lines(text) {
  return text.split("\n").filter((line) => line !== "");
}

/** Builds probe.c as `probe` in the working directory, which every container shares. */
export function buildProbe(box) {
  output(["gcc", "-o", join(box.cwd, "probe"), join(import.meta.dirname, "probe.c")]);
}

/** A directory in the sandbox, addressed by the paths that it has as a root. */
export class Root {
  constructor(box, name) {
    this.box = box;
    this.root = box.mkdir(name);
  }

  path(path) {
    return join(this.root, path);
  }

  write(path, content, mode) {
    const isBytes = typeof content === "string" || content instanceof Uint8Array;
    this.box.write(this.path(path), isBytes ? content : JSON.stringify(content), mode);
  }

  symlink(text, path) {
    this.box.symlink(text, this.path(path));
  }

  copyFromHost(source, path = source) {
    this.write(path, readFileSync(source), 0o755);
  }

  /**
   * A library that the probe reports as `identity`. A file such as libfoo.so.1.2 gets the SONAME
   * libfoo.so.1, and a link of that name.
   */
  library(path, options = {}) {
    const { identity = `${basename(this.root)} ${path}`, bits = 64, needs = [], symbols = [], versions = [] } = options;
    const { soname = /^.*?\.so(\.\d+)?/.exec(basename(path))[0], flags = [] } = options;
    const compile = (file, name, source, more) => {
      const common = [`-m${bits}`, "-shared", "-nostdlib", "-fPIC", "-Xlinker", `-soname=${name}`, "-o", file];
      output(["gcc", ...common, "-Wl,--no-as-needed", ...more, "-xc", "-"], source);
      return file;
    };
    const scratch = this.box.mkdir("scratch");
    const stubs = needs.map((name, index) => compile(join(scratch, `stub${index}.so`), name, "", []));
    const script = this.box.write("scratch/versions", versions.map((version) => `${version} {};`).join("\n"));
    const source = [`const char identity[] = "${identity}";`, ...symbols.map((name) => `int ${name} = 1;`)].join("\n");
    const versioning = versions.length > 0 ? [`-Wl,--version-script=${script}`] : [];
    this.box.mkdir(this.path(dirname(path)));
    compile(this.path(path), soname, source, [...stubs, ...versioning, ...flags]);
    const link = join(dirname(path), soname);
    if (basename(path).startsWith(`${soname}.`) && !this.box.exists(this.path(link)))
      this.symlink(basename(path), link);
  }

  /** So old a glibc that any runtime keeps its own. */
  ancientGlibc(directory, abi = NATIVE_ABI) {
    this.library(`${directory}/libc.so.6`, {
      bits: abi.bits,
      versions: [abi.bits === 64 ? "GLIBC_2.2.5" : "GLIBC_2.0"],
    });
    this.library(`${directory}/${basename(abi.loader)}`, { bits: abi.bits });
  }

  ldconfig(...options) {
    this.box.mkdir(this.path("/etc"));
    output(["ldconfig", "-X", "-r", this.root, ...options]);
  }
}

/** Just enough of the host to run a shell and the probe. */
function fillRuntime(runtime) {
  for (const name of ["bin", "sbin", "lib", "lib64"]) runtime.symlink(`usr/${name}`, name);
  const libraries = new Set();
  for (const name of RUNTIME_PROGRAMS) {
    const source = Bun.which(name, { PATH: SYSTEM_PATH });
    runtime.copyFromHost(source, `/usr/${name === "ldconfig" ? "sbin" : "bin"}/${name}`);
    const needed = Bun.spawnSync(["ldd", source], { env: { PATH: SYSTEM_PATH } }).stdout.toString();
    for (const [library] of needed.matchAll(/\/\S+/g)) libraries.add(library);
  }
  for (const library of libraries) runtime.copyFromHost(library, `${LIB}/${basename(library)}`);
  runtime.symlink(`${LIB}/${basename(NATIVE_ABI.loader)}`, `/usr${NATIVE_ABI.loader}`);
  runtime.write("/etc/ld.so.conf", ABIS.map(({ tuple }) => `/usr/lib/${tuple}\n`).join(""));
}

/** A sandbox with a `provider` and a `runtime`. Use as `await using scene = standIns()`. */
export function standIns({ glibcIn = LIB } = {}) {
  const box = sandbox();
  const provider = new Root(box, "provider");
  const runtime = new Root(box, "runtime");
  fillRuntime(runtime);
  buildProbe(box);
  if (glibcIn) provider.ancientGlibc(glibcIn);

  /** `before` is a command that `vessel` is appended to. */
  const sh = (script, { options = [], before = [], args = [], ...rest } = {}) => {
    const trees = [`--runtime=${runtime.root}`, `--graphics-provider=${provider.root}`, "--no-generate-locales"];
    return box.run(
      [...before, box.executable, "wrap", ...trees, ...options, "--", "sh", "-c", script, "sh", ...args],
      rest,
    );
  };
  /** The lines that `script` prints in a launch that must succeed without a warning. */
  const inside = async (script, settings) => {
    const run = await sh(script, settings);
    expect({ status: run.status, stderr: run.stderr }).toEqual({ status: 0, stderr: "" });
    return lines(run.stdout);
  };
  const load = (names, settings) => inside('./probe "$@"', { ...settings, args: names });
  return { box, provider, runtime, sh, inside, load, [Symbol.asyncDispose]: () => box[Symbol.asyncDispose]() };
}

/** Lets the runtime have 32-bit libraries. This kernel need not run them. */
export function add32Bits({ provider, runtime }) {
  const [, i386] = ABIS;
  provider.ancientGlibc(LIB32, i386);
  runtime.library(`${LIB32}/libc.so.6`, { bits: 32, versions: ["GLIBC_2.0", "GLIBC_2.1"] });
  runtime.library(`/usr${i386.loader}`, { bits: 32 });
}

export function vulkanDriver(library, more = {}) {
  return { file_format_version: "1.0.0", ICD: { library_path: library, api_version: "1.3.0", ...more } };
}

export function eglDriver(library) {
  return { file_format_version: "1.0.0", ICD: { library_path: library } };
}

export function layer(name, more) {
  return { name, type: "GLOBAL", api_version: "1.3.0", implementation_version: "1", description: name, ...more };
}

export function layerFile(name, library, more = {}) {
  return { file_format_version: "1.0.0", layer: layer(name, { library_path: library, ...more }) };
}
