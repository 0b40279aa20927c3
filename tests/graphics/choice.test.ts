// Which side each library comes from.
import { expect } from "bun:test";
import { LIB, lines, standIns, standInTest as test } from "./stand-ins.ts";

const KEYFILE = "/usr/lib/steamrt/libcapsule-knowledge.keyfile";

/** Gives both sides a library for each row of [name, provider's, runtime's], and has the driver need them all. */
function stage(scene, rows) {
  for (const [name, ...copies] of rows) {
    for (const [index, side] of ["provider", "runtime"].entries()) {
      const { suffix = "", ...options } = copies[index] ?? {};
      if (copies[index]) scene[side].library(`${LIB}/${name}${suffix}`, { identity: `${name} ${side}`, ...options });
    }
  }
  const names = rows.map(([name]) => name);
  scene.provider.library(`${LIB}/libGL.so.1`, { needs: names });
  return names;
}

async function expectSides(scene, rows) {
  const names = stage(scene, rows);
  expect(await scene.load(names)).toEqual(rows.map(([name, , , side]) => `${name} ${side}`));
}

test("a dependency comes from the provider unless the runtime's is strictly newer", async () => {
  await using scene = standIns();

  await expectSides(scene, [
    ["libnewer.so.1", { suffix: ".10" }, { suffix: ".9" }, "provider"],
    ["libolder.so.1", { suffix: ".9" }, { suffix: ".10" }, "runtime"],
    ["libequal.so.1", { suffix: ".2" }, { suffix: ".2" }, "provider"],
    ["libunknown.so.1", {}, { suffix: ".2" }, "provider"],
    ["libabsent.so.1", {}, undefined, "provider"],
    ["libgcc_s.so.1", { versions: ["GCC_3"] }, { versions: ["GCC_3", "GCC_14"] }, "runtime"],
    ["libcrypt.so.1", { suffix: ".9", versions: ["GLIBC_PRIVATE"] }, { versions: ["XCRYPT_2.0"] }, "runtime"],
  ]);
});

test("what a library defines counts for more than its file's name", async () => {
  await using scene = standIns();
  const [few, more] = [{ symbols: ["a"] }, { symbols: ["a", "b"] }];

  await expectSides(scene, [
    ["libplain.so.1", few, more, "runtime"],
    ["libequal.so.1", { suffix: ".2", ...few }, { suffix: ".2", ...more }, "runtime"],
    ["libhigh.so.1", { suffix: ".900", ...few }, { suffix: ".2", ...more }, "runtime"],
    ["liblow.so.1", { suffix: ".2", ...more }, { suffix: ".900", ...few }, "provider"],
    ["libversioned.so.1", { versions: ["V_1"] }, { versions: ["V_1", "V_2"] }, "runtime"],
    ["libnoise.so.1", few, { symbols: ["a", "_internal"] }, "provider"],
  ]);
});

test("a distribution's own stem in a file's name does not hide its number", async () => {
  await using scene = standIns();
  const names = ["liba.so.6", "libb.so.6"];
  for (const [side, files] of [
    ["provider", ["liba-12.so.6.0.30", "libb.so.6.0.28"]],
    ["runtime", ["liba.so.6.0.28", "libb-12.so.6.0.30"]],
  ]) {
    for (const [index, file] of files.entries()) {
      scene[side].library(`${LIB}/${file}`, { soname: names[index], identity: side });
      if (file.includes("-")) scene[side].symlink(file, `${LIB}/${names[index]}`);
    }
  }
  scene.provider.library(`${LIB}/libGL.so.1`, { needs: names });

  expect(await scene.load(names)).toEqual(["provider", "runtime"]);
});

test("the runtime's copy gives way where it lacks a symbol that the driver uses", async () => {
  await using scene = standIns();
  stage(scene, [["liba.so.1", { suffix: ".1", symbols: ["a"] }, { suffix: ".2", symbols: ["b"] }]]);
  const user = scene.box.write("user.c", "extern int a; int *use = &a;");
  scene.provider.library(`${LIB}/libGL.so.1`, { identity: "driver", needs: ["liba.so.1"], flags: [user] });

  expect(await scene.load(["libGL.so.1", "liba.so.1"])).toEqual(["driver", "liba.so.1 provider"]);
});

test("a family of libraries comes from one side", async () => {
  await using scene = standIns();
  const [newer, older] = [{ suffix: ".2" }, { suffix: ".1" }];
  const rows = ["libglib-2.0.so.0", "libgio-2.0.so.0", "libQt5Core.so.5", "libQt5Gui.so.5", "libQt6Core.so.6"];
  const names = stage(scene, [...rows.map((name) => [name, newer, older]), ["libQt6Gui.so.6", newer, older]]);
  scene.provider.library(`${LIB}/libQt6Svg.so.6`, { needs: ["libQt6Core.so.6"] });
  scene.provider.library(`${LIB}/libGL.so.1`, { needs: ["libglib-2.0.so.0", "libQt5Core.so.5", "libQt6Svg.so.6"] });

  const sides = (await scene.load(names)).map((line) => line.split(" ")[1]);

  expect(sides).toEqual(["provider", "provider", "runtime", "runtime", "provider", "provider"]);
});

test("GL comes from the provider however new the runtime's is, but the Vulkan loader does not", async () => {
  await using scene = standIns();

  await expectSides(scene, [
    ["libGLX.so.0", { suffix: ".1" }, { suffix: ".2" }, "provider"],
    ["libvulkan.so.1", { suffix: ".1" }, { suffix: ".2" }, "runtime"],
  ]);
});

test("the runtime's keyfile says how to compare a library", async () => {
  await using scene = standIns();
  const keyfile = {
    "libversions.so.1": "CompareBy=versions;",
    "libsymbols.so.1": "CompareBy=versions;symbols;",
    "libdiverged.so.1": "CompareBy=symbols;name;",
    "libprivate.so.1": "CompareBy=versions\nPublicSymbolVersions=!*_PRIVATE;V_*;",
    "libhidden.so.1": "CompareBy=symbols\nPublicSymbols=api_*;",
    "libpinned.so.1": "CompareBy=container",
    "libforced.so.1": "CompareBy=provider;name",
  };
  const groups = Object.entries(keyfile).map(([name, keys]) => `[Library ${name}]\n${keys}\n`);
  scene.runtime.write(KEYFILE, `\ufeff${groups.join("").replaceAll("\n", " \r\n")}`);

  await expectSides(scene, [
    ["libversions.so.1", { suffix: ".9", versions: ["V_1"] }, { suffix: ".1", versions: ["V_1", "V_2"] }, "runtime"],
    ["libsymbols.so.1", { symbols: ["a"] }, { symbols: ["a", "b"] }, "runtime"],
    ["libdiverged.so.1", { suffix: ".1", symbols: ["a"] }, { suffix: ".2", symbols: ["b"] }, "runtime"],
    ["libprivate.so.1", { versions: ["V_1", "V_PRIVATE"] }, { versions: ["V_1", "V_2"] }, "runtime"],
    ["libhidden.so.1", { symbols: ["api_a"] }, { symbols: ["api_a", "internal"] }, "provider"],
    ["libpinned.so.1", { suffix: ".2" }, { suffix: ".1" }, "runtime"],
    ["libforced.so.1", { suffix: ".1" }, { suffix: ".2" }, "provider"],
  ]);
});

test("a choice that rests on the keyfile's guess is reported", async () => {
  await using scene = standIns();
  scene.runtime.write(KEYFILE, "[Library liba.so.1]\nCompareBy=symbols\nPublicSymbols=api_*;!;*\n");
  stage(scene, [["liba.so.1", {}, { symbols: ["novel"] }]]);

  const run = await scene.sh("./probe liba.so.1");

  expect(run.stdout).toBe("liba.so.1 runtime\n");
  expect(run.stderr).toContain('Guessing that "novel" is public');
});

test("a broken keyfile or list of aliases is a warning", async () => {
  await using scene = standIns();
  scene.runtime.write(KEYFILE, "[Library liba.so.1]\nCompareBy=colour\n");
  scene.runtime.write("/usr/lib/steamrt/steam-runtime-abi.json", "{");
  stage(scene, [["liba.so.1", {}, {}]]);

  const run = await scene.sh("./probe liba.so.1");

  expect(run.stdout).toBe("liba.so.1 provider\n");
  expect(lines(run.stderr)).toEqual([
    expect.stringContaining('keyfile": line 2 has the unknown comparison "colour"'),
    expect.stringContaining('abi.json": it is not valid JSON'),
  ]);
});

test("every name of the runtime's copy leads to the captured library, and the runtime is unchanged", async () => {
  await using scene = standIns();
  stage(scene, [["liba.so.1", { suffix: ".2" }, { suffix: ".1" }]]);
  scene.runtime.symlink("liba.so.1.1", `${LIB}/libold-name.so.0`);
  scene.runtime.symlink("liba.so.1", `${LIB}/liba.so`);

  const script = `for name in ${LIB}/liba.so.1 liba.so libold-name.so.0; do ./probe $name; done`;
  expect(await scene.inside(script)).toEqual(Array(3).fill("liba.so.1 provider"));
  const outside = await scene.box.run(["./probe", scene.runtime.path(`${LIB}/liba.so`)]);
  expect(outside.stdout).toBe("liba.so.1 runtime\n");
});

test("an alias leads to the captured library, or else to the runtime's", async () => {
  await using scene = standIns();
  stage(scene, [["libbz2.so.1", {}, {}]]);
  scene.runtime.library(`${LIB}/libown.so.4`);
  scene.runtime.write("/usr/lib/steamrt/steam-runtime-abi.json", {
    shared_libraries: [
      "libplain.so.1",
      { "libbz2.so.1": { aliases: ["libbz2.so.1.0", "../escape.so"] } },
      { "libown.so.4": { aliases: ["libown.so.3"] } },
      { "libnowhere.so.1": { aliases: ["libnowhere.so.0"] } },
    ],
  });

  expect(await scene.inside("./probe libbz2.so.1.0 libown.so.3; ls /overrides/lib/x86_64-linux-gnu/aliases")).toEqual([
    "libbz2.so.1 provider",
    `runtime ${LIB}/libown.so.4`,
    "libbz2.so.1.0",
    "libown.so.3",
  ]);
});

test("a runtime with the newer glibc keeps all of it", async () => {
  await using scene = standIns();

  await expectSides(scene, [["libm.so.6", { suffix: ".9" }, { suffix: ".1" }, "runtime"]]);
  expect(await scene.load(["libc.so.6"])).toEqual([`${LIB}/libc.so.6`]);
});

test("libudev.so.0 counts only if that is its SONAME, and libxkbcommon brings its X11 part", async () => {
  await using scene = standIns();
  const { provider } = scene;
  stage(scene, [["libxkbcommon.so.0", {}, undefined]]);
  provider.library(`${LIB}/libxkbcommon-x11.so.0`);
  provider.library(`${LIB}/libudev.so.1`);
  provider.symlink("libudev.so.1", `${LIB}/libudev.so.0`);
  provider.write("/run/udev/data/c13:64", "E:ID_INPUT_JOYSTICK=1\n");

  expect(await scene.inside("cat /run/udev/data/*; cd /overrides/lib/x86_64-linux-gnu; ls -d libu* libx*")).toEqual([
    "E:ID_INPUT_JOYSTICK=1",
    "libudev.so.1",
    "libxkbcommon-x11.so.0",
    "libxkbcommon.so.0",
  ]);
});
