// What users download, tried outside the checkout. npm finds the dependencies in its cache, or else in its registry.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import $ from "dax";
import { VERSION } from "../../lib/cli/version.ts";
import { BULLSEYE, file, program, testNeeding, tree, userNamespaces } from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { FROM_CHECKOUT, TOOLS } from "./runtimes.ts";

const INSTALLING_MILLISECONDS = 600_000;
const PROGRAM = `import { wrap } from "vessel";
const { code, stdout } = await wrap(["echo", "inside"], { shareHome: false, steamAppId: 70, stdout: "capture" });
console.log(code, stdout?.trim());
`;

async function install(box, source) {
  box.write("game/package.json", '{ "type": "module" }');
  await $`npm install --prefer-offline --no-audit --no-fund ${source}`.cwd(box.cwd).quiet();
}

/** With Node and the plainest of programs on the PATH, and so with neither Bun nor a compiler. */
async function expectContainers(box) {
  for (const name of ["node", "echo"]) box.symlink(Bun.which(name), `only/${name}`);
  const options = { ...(Bun.which("node").startsWith("/usr/") ? {} : FROM_CHECKOUT), env: { PATH: box.path("only") } };
  box.write("game/main.js", PROGRAM);

  const command = await box.run(["node_modules/.bin/vessel", "wrap", "--", "echo", "inside"], options);
  const library = await box.run(["node", "main.js"], { ...options, env: { PATH: `${box.path("only")}:/bin` } });

  expect([command.stdout, command.stderr]).toEqual(["inside\n", ""]);
  expect([library.stdout, library.stderr]).toEqual(["0 inside\n", ""]);
}

async function typeErrorsOf(box, source) {
  box.write("game/typed.ts", source);
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", "typed.ts"];
  return await $`${join(TOOLS, "tsc")} ${flags}`.cwd(box.cwd).noThrow().text();
}

testNeeding(userNamespaces)(
  "the tarball runs containers on Node alone, and has types",
  async () => {
    await using box = sandbox();
    await $`npm pack --ignore-scripts --pack-destination ${box.root}`.cwd(PROJECT).quiet();
    await install(box, box.path(`vessel-${VERSION}.tgz`));

    await expectContainers(box);
    expect(await typeErrorsOf(box, PROGRAM)).toBe("");
    expect(await typeErrorsOf(box, PROGRAM.replace("shareHome: false", 'shareHome: "no"'))).toContain("TS2322");
  },
  INSTALLING_MILLISECONDS,
);

testNeeding(userNamespaces, file(join(PROJECT, ".git")))(
  "the last commit installs from a git URL",
  async () => {
    await using box = sandbox();
    await install(box, `git+file://${PROJECT}`);

    await expectContainers(box);
  },
  INSTALLING_MILLISECONDS,
);

testNeeding(program("xz"), userNamespaces, tree(BULLSEYE))(
  "the release unpacks to an executable that runs under any name, in bullseye too",
  async () => {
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
  },
  INSTALLING_MILLISECONDS,
);
