// What users download, made in a fresh clone of the last commit and tried outside it. npm finds the dependencies in its
// cache, or else in its registry.
import { afterAll, expect } from "bun:test";
import { chmodSync, cpSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import $ from "dax";
import { VERSION } from "../../lib/cli/version.ts";
import {
  account,
  BOOKWORM,
  BULLSEYE,
  file,
  program,
  root,
  testNeeding,
  tree,
  userNamespaces,
} from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { FROM_CHECKOUT, RUNTIMES, TOOLS } from "./runtimes.ts";

const DENO = join(TOOLS, "deno");
const NODE = Bun.which("node");
const EXECUTABLE = `game/node_modules/vessel/dist/package/linux-${process.arch}/vessel`;
/** A user's shell has neither our tools on its PATH nor the variables of the npm that runs the tests. */
const AS_A_USER = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((name) => (/^npm_(?!config)/.test(name) ? [[name, undefined]] : [])),
  ),
  npm_config_local_prefix: undefined,
  PATH: process.env.PATH.split(":")
    .filter((directory) => !directory.includes("node_modules"))
    .join(":"),
  NO_COLOR: "1",
};

const shared = sandbox();
afterAll(() => shared[Symbol.asyncDispose]());

function packageTest(title, body, ...needs) {
  testNeeding(userNamespaces, account, file(join(PROJECT, ".git")), ...needs)(title, body);
}

async function cloneInto(path) {
  await $`git clone --quiet ${PROJECT} ${path}`;
  return path;
}

async function install(box, source) {
  box.write("game/package.json", '{ "type": "module" }');
  cpSync(join(import.meta.dirname, "consumer"), box.cwd, { recursive: true });
  await $`npm install --prefer-offline --no-audit --no-fund ${source}`.cwd(box.cwd).env(AS_A_USER).quiet();
}

let installed: Promise<void> | undefined;

async function packAndInstall() {
  const clone = await cloneInto(shared.path("clone"));
  const name = await $`npm pack --silent --pack-destination ${shared.root}`.cwd(clone).env(AS_A_USER).text();
  expect(name).toBe(`vessel-${VERSION}.tgz`);
  await install(shared, shared.path(name));
}

/** A project of its own that has installed the tarball. */
async function consumer() {
  installed ??= packAndInstall();
  await installed;
  const box = sandbox();
  await $`/bin/cp -a ${shared.cwd}/. ${box.cwd}`;
  return box;
}

async function outputOf(box, argv, options = {}) {
  const { stdout, stderr } = await box.run(argv, { ...FROM_CHECKOUT, ...options });
  return (stdout + stderr).trim();
}

/** With only these programs on the PATH, and so with neither Bun nor a compiler. */
async function expectContainers(box, programs = []) {
  for (const name of [...programs, "echo"])
    if (!box.exists(`only/${name}`)) box.symlink(Bun.which(name), `only/${name}`);
  const env = { PATH: box.path("only") };

  expect(await outputOf(box, ["node_modules/.bin/vessel", "wrap", "--", "echo", "inside"], { env })).toBe("inside");
  for (const { run } of RUNTIMES) expect(await outputOf(box, [...run, "deployed.js"], { env })).toBe("inside");
}

async function typeErrorsOf(box, ...words) {
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", ...words];
  return await $`${join(TOOLS, "tsc")} ${flags}`.cwd(box.cwd).noThrow().text();
}

packageTest("the tarball runs containers with its executable alone, and installs it", async () => {
  await using box = await consumer();
  for (const name of ["koffi", "smol-toml"]) rmSync(box.path("game/node_modules", name), { recursive: true });

  await expectContainers(box);
  expect(await box.run(["node_modules/.bin/vessel", "install"])).toMatchObject({ status: 0 });
  expect((await box.run([box.path("home/.steam/vessel.d/bin/vessel"), "--version"])).stdout).toContain(VERSION);
});

packageTest("where the executable cannot run, or is missing, the sources do the work", async () => {
  await using box = await consumer();

  chmodSync(box.path(EXECUTABLE), 0o644);
  await expectContainers(box, ["node"]);
  rmSync(box.path(EXECUTABLE));
  await expectContainers(box, ["node"]);
});

packageTest("the package's command answers to the name of an upstream program", async () => {
  await using box = await consumer();
  const link = box.symlink(box.path("game/node_modules/.bin/vessel"), "bin/systemd-nspawn");

  expect(await outputOf(box, [link, "--version"], { env: { PATH: dirname(NODE) } })).toStartWith("systemd ");
});

packageTest("on a processor that the package is not built for, it says so", async () => {
  await using box = await consumer();
  const pretend = box.write("game/pretend.cjs", 'Object.defineProperty(process, "arch", { value: "riscv64" });');
  const node = box.write("bin/node", `#!/bin/sh\nexec ${NODE} --require ${pretend} "$@"\n`, 0o755);
  box.write("game/main.js", `process.execPath = "${node}"; await import("./deployed.js");`);

  expect(await outputOf(box, [node, "main.js"])).toMatch(/^START_FAILED: .* built for Linux on .* on riscv64$/);
  expect(await outputOf(box, [node, "node_modules/.bin/vessel", "ps"])).toMatch(/^vessel: Cannot start: .* on riscv64/);
});

packageTest("the types are exact, and need none of Node's", async () => {
  await using box = await consumer();

  expect(await typeErrorsOf(box, "types.ts")).toBe("");
});

packageTest(
  "a program that was written against the first release type-checks and runs",
  async () => {
    await using box = await consumer();
    await $`${join(TOOLS, "esbuild")} released.ts --outfile=released.js`.cwd(box.cwd).quiet();

    expect(
      await typeErrorsOf(box, "--types", "node", "--typeRoots", join(PROJECT, "node_modules/@types"), "released.ts"),
    ).toBe("");
    for (const { run } of RUNTIMES)
      expect(await outputOf(box, [...run, "released.js"], { env: { TREE: BOOKWORM } })).toBe("all as before");
  },
  tree(BOOKWORM),
);

packageTest("a bundled or compiled program needs an executable, and never starts itself", async () => {
  await using box = await consumer();
  const inProject = (command) => command.cwd(box.cwd).quiet();
  const bundle = (...words) => inProject($`${join(TOOLS, "esbuild")} deployed.js --bundle --platform=node ${words}`);
  // cli.js is also the name of the package's own command.
  await bundle("--format=esm", "--outfile=../out/esm/cli.js");
  await bundle("--format=cjs", "--minify", "--outfile=../out/cli.cjs");
  await inProject($`${process.execPath} build --compile deployed.js --outfile ../out/compiled`);
  box.write("out/esm/package.json", '{ "type": "module" }');
  rmSync(box.path("game/node_modules"), { recursive: true });

  for (const argv of [[NODE, "../out/esm/cli.js"], [NODE, "../out/cli.cjs"], ["../out/compiled"]]) {
    expect(await outputOf(box, argv)).toMatch(/^START_FAILED: .* bundled or compiled/);
    expect(await outputOf(box, [...argv, "vessel"])).toBe("inside");
  }
});

packageTest("Deno needs no permission to import, and none for FFI to run", async () => {
  await using box = await consumer();
  box.write("game/import.js", 'import "vessel"; console.log("imported");');
  const deno = (...words) => outputOf(box, [DENO, "run", "--no-prompt", ...words]);

  expect(await deno("import.js")).toBe("imported");
  expect(await deno("--allow-run", "--allow-env", "deployed.js")).toBe("inside");
  expect(await deno("--allow-env", "deployed.js")).toMatch(/^START_FAILED: .*--allow-run/);
  expect(await deno("deployed.js")).toMatch(/^START_FAILED: .*--allow-env/);
});

packageTest(
  "on Deno, the sources run for a user who has no account",
  async () => {
    await using box = await consumer();
    rmSync(box.path(EXECUTABLE));
    cpSync(DENO, box.path("bin/deno"), { dereference: true });

    expect(await outputOf(box, ["deno", "run", "--allow-all", "deployed.js"], { root: false })).toBe("inside");
  },
  root,
);

packageTest("a clone says to build first, and once Deno has built it, can be published with its helper", async () => {
  await using box = sandbox();
  const clone = await cloneInto(box.path("clone"));
  const deno = (...words) => $`${DENO} ${words}`.cwd(clone).env(AS_A_USER).captureCombined().quiet();
  const calling = `import { wrap } from "${clone}/mod.ts"; await wrap(["true"]).catch((error) => console.log(error.code, error.remedy));`;

  const unbuilt = await deno("run", "-A", "cli.ts", "wrap", "--", "true").noThrow();
  expect([unbuilt.code, unbuilt.combined]).toEqual([
    1,
    expect.stringMatching(/not been built\n.*deno task build.*\n$/),
  ]);
  expect((await deno("run", "-A", box.write("main.js", calling))).combined).toMatch(/^START_FAILED .*deno task build/);
  const typed = readFileSync(join(import.meta.dirname, "consumer/types.ts"), "utf8").replace(
    '"vessel"',
    `"${clone}/mod.ts"`,
  );
  await $`${DENO} check ${box.write("typed.ts", typed)}`.cwd(box.root).quiet();
  await deno("task", "build");
  const { combined } = await deno("publish", "--dry-run");
  expect(combined).toContain("lib/plan/helper-image.ts");
  expect(combined).not.toMatch(/^warning|\/tests\//m);
});

packageTest("the last commit installs from a git URL", async () => {
  await using box = sandbox();
  await install(box, `git+file://${PROJECT}`);

  await expectContainers(box);
});

testNeeding(
  program("xz"),
  userNamespaces,
  tree(BULLSEYE),
)("the release unpacks to an executable that runs under any name, in bullseye too", async () => {
  await using box = sandbox();
  const release = join(PROJECT, "dist/release");
  await $`${process.execPath} scripts/release.ts x86_64`.cwd(PROJECT).quiet();
  await $`sha256sum --check SHA256SUMS`.cwd(release).quiet();
  const packed = join(release, `vessel-${VERSION}-linux-x86_64.xz`);
  const renamed = box.write("game/a b/renamed", await $`xz --decompress --stdout ${packed}`.bytes(), 0o755);

  const inBullseye = [renamed, "wrap", `--runtime=${BULLSEYE}`, "--graphics-provider=", "--", renamed];
  const { stdout, stderr } = await box.run([...inBullseye, "adverb", "--", "ldd", "--version"], {
    cwd: dirname(renamed),
  });

  expect(stdout, stderr).toContain("2.31");
  expect(readFileSync(join(release, "NOTICES.txt"), "utf8")).toMatch(/Vessel.*JavaScriptCore.*smol-toml/s);
});
