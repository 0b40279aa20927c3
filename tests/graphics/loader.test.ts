// How the container's loader finds the overrides, and that a game's own libraries come before them.
import { expect } from "bun:test";
import { readFileSync, rmSync } from "node:fs";
import { withoutOverlayfs } from "../game/support.ts";
import { LIB, lines, output, standIns, standInTest as test } from "./stand-ins.ts";

const LOADER = `${LIB}/ld-linux-x86-64.so.2`;
const HWCAPS = `${LIB}/glibc-hwcaps/x86-64-v2`;

function withDriver() {
  const scene = standIns();
  scene.provider.library(`${LIB}/liba.so.1`, { identity: "provider" });
  scene.provider.library(`${LIB}/libbare.so`, { identity: "bare", soname: "libother.so.2" });
  scene.provider.library(`${LIB}/libGL.so.1`, { identity: "driver", needs: ["liba.so.1", "libbare.so"] });
  scene.runtime.library(`${LIB}/liba.so.1`, { identity: "runtime" });
  return scene;
}

test("a game's own copy wins, however the game leads to it", async () => {
  await using scene = withDriver();
  const { box, runtime } = scene;
  runtime.library("/draft/liba.so.1", { identity: "game" });
  box.write(`${box.cwd}/lib/liba.so.1`, readFileSync(runtime.path("/draft/liba.so.1")));
  for (const tags of ["enable", "disable"]) {
    const flags = ["-Wl,-rpath,$ORIGIN/lib", `-Wl,--${tags}-new-dtags`];
    output(["gcc", "-o", `${box.cwd}/${tags}`, `${import.meta.dirname}/probe.c`, ...flags]);
  }
  const script = `for game in enable disable probe; do ./$game liba.so.1; done
    LD_LIBRARY_PATH=$LD_LIBRARY_PATH:lib ./probe liba.so.1; echo $LD_LIBRARY_PATH`;

  expect(await scene.inside(script)).toEqual([
    "game",
    "game",
    "provider",
    "game",
    "/overrides/lib/x86_64-linux-gnu/aliases",
  ]);
});

for (const state of ["a cache", "neither a cache nor ldconfig", "a cache, without overlayfs"]) {
  test(`the overrides beat builds for particular processors in a runtime with ${state}`, async () => {
    await using scene = withDriver();
    const { runtime } = scene;
    for (const name of ["liba.so.1", "libfast.so.1"]) runtime.library(`${HWCAPS}/${name}`, { identity: "optimized" });
    runtime.library(`${LIB}/libfast.so.1`);
    runtime.write("/etc/ld.so.conf", `${LIB}\n/usr/extra\n`);
    runtime.library("/usr/extra/libextra.so.1.0", { identity: "extra" });
    if (state.startsWith("a cache")) runtime.ldconfig();
    else rmSync(runtime.path("/usr/sbin/ldconfig"));
    runtime.symlink("libextra.so.1", "/usr/extra/libextra.so");
    const before = state.endsWith("overlayfs") ? await withoutOverlayfs(scene.box) : [];
    const script = `LD_LIBRARY_PATH= ./probe libGL.so.1 liba.so.1 libbare.so libfast.so.1 libextra.so
      [ /var/cache/ldconfig/ld.so.cache -ef /etc/ld.so.cache ] && read first </usr/share/defaults/etc/ld.so.conf && echo $first`;

    const found = lines((await scene.sh(script, { before })).stdout);

    expect(found).toEqual(["driver", "provider", "bare", "optimized", "extra", "/overrides/lib/x86_64-linux-gnu"]);
  });
}

for (const command of [
  "/sbin/ldconfig -X",
  "./vessel adverb --regenerate-ld.so-cache=/etc --set-ld-library-path=$LD_LIBRARY_PATH -- ls >/dev/null",
]) {
  test(`the overrides are still found after ${command.split(" -")[0]} has regenerated the cache`, async () => {
    await using scene = withDriver();
    scene.runtime.library(`${HWCAPS}/liba.so.1`);
    for (const name of ["libpthread.so.0", "libdl.so.2", "libm.so.6"]) scene.runtime.copyFromHost(`${LIB}/${name}`);
    const script = `old=$(ls -i /etc/ld.so.cache); ${command.replace("./vessel", scene.box.executable)}
      [ "$old" != "$(ls -i /etc/ld.so.cache)" ] && ./probe libGL.so.1 liba.so.1 libbare.so`;

    const run = await scene.sh(script, { options: [`--filesystem=${scene.box.path("bin")}`] });

    expect(run).toMatchObject({ status: 0, stdout: "driver\nprovider\nbare\n" });
  });
}

for (const [path, usesVariable] of [
  ["/usr/ld.so.cache", false],
  ["/nix/ld.so.cache", true],
]) {
  test(`the overrides are found by a loader that reads ${path}`, async () => {
    await using scene = withDriver();
    const loader = readFileSync(LOADER, "latin1").replaceAll("/etc/ld.so.cache", path);
    scene.runtime.write(LOADER, Buffer.from(loader, "latin1"), 0o755);

    const [driver, variable] = await scene.inside("./probe libGL.so.1; echo $LD_LIBRARY_PATH");

    expect([driver, variable.includes(":")]).toEqual(["driver", usesVariable]);
  });
}
