// LD_PRELOAD and LD_AUDIT, and the other variables that need a file for each architecture.
import { expect } from "bun:test";
import { readlinkSync, realpathSync } from "node:fs";
import * as needs from "../support/needs.ts";
import {
  announcingLibrary,
  compile,
  compiler,
  containers,
  gameBox,
  linesOf,
  NO_GRAPHICS,
  onMachine,
  outputOf,
  PRIVATE,
  RUNTIME,
  SYSTEMS,
  tinyUsr,
  variablesOf,
} from "./support.ts";

const test = needs.testNeeding(compiler);
const containerTest = needs.testNeeding(compiler, containers, needs.program("bwrap"));
const TUPLE = "x86_64-linux-gnu";
const AUDITOR = `#include <unistd.h>
  unsigned la_version(unsigned version) { write(1, "audited\\n", 8); return version; }`;

async function overlays(box) {
  const path = (bits) => `home/.local/share/Steam/ubuntu12_${bits}/gameoverlayrenderer.so`;
  return [await announcingLibrary(box, path(32), "32", "-m32"), await announcingLibrary(box, path(64), "64")];
}

/** The file that a loader of this platform finds for an item of a variable. */
function expanded(item, platform) {
  return realpathSync(item.replace("${PLATFORM}", platform));
}

test("modules replace the inherited list, in their order and without empty ones", async () => {
  await using box = gameBox();
  const [a, b, LD_PRELOAD] = await Promise.all(
    ["a", "b", "c"].map((name) => announcingLibrary(box, `${name}.so`, name)),
  );
  const words = ["vessel", "adverb", `--ld-preload=${b}`, "--ld-preload=", "--ld-preload", a];

  expect((await variablesOf(box, words, { env: { LD_PRELOAD } })).LD_PRELOAD).toBe(`${b}:${a}`);
  expect(await outputOf(box.vessel(["adverb", "true"], { env: { LD_PRELOAD } }))).toBe("c\n");
});

test("modules of one name become one item, of which each architecture loads its own", async () => {
  await using box = gameBox();
  const narrow = await announcingLibrary(box, "32/hud.so", "32", "-m32");
  const wide = await announcingLibrary(box, "64/hud.so", "64");

  for (const key of ["abi", "arch"]) {
    const words = [
      "vessel",
      "adverb",
      `--ld-preload=${narrow}:${key}=i386-linux-gnu`,
      `--ld-preload=${wide}:${key}=${TUPLE}`,
    ];
    const { LD_PRELOAD } = await variablesOf(box, words);

    expect(await outputOf(box.run([...words, "true"]))).toBe("64\n");
    expect(["i686", "haswell", "xeon_phi"].map((name) => expanded(LD_PRELOAD, name))).toEqual([narrow, wide, wide]);
  }
});

test("Steam's overlays are paired by their directories", async () => {
  await using box = gameBox();
  const flags = (await overlays(box)).map((path) => `--ld-preload=${path}`);

  expect(await outputOf(box.vessel(["adverb", ...flags, "true"]))).toBe("64\n");
});

test("two modules that would share a link both load, as does one whose path has a space", async () => {
  await using box = gameBox();
  const [one, two, three] = await Promise.all(
    ["one/hud.so", "two/hud.so", "my mods/mod.so"].map((path) => announcingLibrary(box, path, path)),
  );
  const flags = [`${one}:abi=${TUPLE}`, `${two}:abi=${TUPLE}`, three].map((module) => `--ld-preload=${module}`);

  const loaded = await linesOf(box.vessel(["adverb", ...flags, "true"]));

  expect(loaded.sort()).toEqual(["my mods/mod.so", "one/hud.so", "two/hud.so"]);
});

containerTest("a module in a directory with a colon loads, and one whose own name has one is reported", async () => {
  await using box = gameBox();
  const paths = await Promise.all(["a:b/mod.so", "a:b.so"].map((path) => announcingLibrary(box, path, path)));

  const run = await box.vessel(["wrap", RUNTIME, ...PRIVATE, ...paths.map((path) => `--ld-preload=${path}`), "true"]);

  expect(run).toMatchObject({ status: 0, stdout: "a:b/mod.so\n" });
  expect(run.stderr).toMatch(/^vessel wrap: warning: Cannot put ".*a:b.so" in LD_PRELOAD: .*\n$/);
});

test("--ld-audit pairs in the same way", async () => {
  await using box = gameBox();
  const wide = await compile(box, "64/audit.so", AUDITOR, "-shared", "-fPIC");
  const narrow = await announcingLibrary(box, "32/audit.so", "32", "-m32");
  const flags = [`--ld-audit=${narrow}:abi=i386-linux-gnu`, `--ld-audit=${wide}:abi=${TUPLE}`];

  expect(await outputOf(box.vessel(["adverb", ...flags, "true"]))).toBe("audited\n");
});

test("--overrides-path supplies VDPAU drivers, and the SDL that Steam asks for", async () => {
  await using box = gameBox();
  const vdpau = box.mkdir(`overrides/lib/${TUPLE}/vdpau`);
  const [sdl2, compatible, sdl3] = ["libSDL2-2.0.so.0", "sdl2-compat/libSDL2-2.0.so.0", "libSDL3.so.0"].map((name) =>
    box.write(`overrides/lib/${TUPLE}/${name}`, ""),
  );
  const found = async (name, env) => {
    const variables = await variablesOf(box, ["vessel", "adverb", `--overrides-path=${box.path("overrides")}`], {
      env,
    });
    return expanded(variables[name], "x86_64");
  };

  expect(await found("VDPAU_DRIVER_PATH")).toBe(vdpau);
  expect(await found("SDL_DYNAMIC_API", { STEAM_COMPAT_RUNTIME_SDL2: "1" })).toBe(sdl2);
  expect(await found("SDL_DYNAMIC_API", { STEAM_COMPAT_RUNTIME_SDL2: "sdl2-compat" })).toBe(compatible);
  expect(await found("SDL3_DYNAMIC_API", { STEAM_COMPAT_FLAGS: "search-cwd,runtime-sdl3" })).toBe(sdl3);
  expect(await found("SDL_DYNAMIC_API", { STEAM_COMPAT_FLAGS: "runtime-sdl2", SDL_DYNAMIC_API: sdl3 })).toBe(sdl3);
});

needs.testNeeding(containers, needs.tree(needs.BULLSEYE))("a game can ask for the runtime's SDL", async () => {
  await using box = gameBox();
  const script = 'readlink "$(echo "$SDL_DYNAMIC_API" | sed "s/\\${PLATFORM}/x86_64/")"';

  const run = box.vessel(["wrap", RUNTIME, "--", "sh", "-c", script], { env: { STEAM_COMPAT_RUNTIME_SDL2: "1" } });

  expect(await outputOf(run)).toBe(`/usr/lib/${TUPLE}/libSDL2-2.0.so.0\n`);
});

for (const [system, flags] of SYSTEMS) {
  containerTest(`on ${system}, Steam's overlay loads from a hidden home with no "wrong ELF class"`, async () => {
    await using box = gameBox();
    const list = `:${(await overlays(box)).join(":")}`;
    const inside = ["--", "sh", "-c", "/bin/true 2>&1"];
    const loaded = async (words, env) =>
      (await box.vessel([...words, ...flags, ...PRIVATE, ...inside], { env })).stdout;

    expect(await loaded(["unruntime"], { LD_PRELOAD: list })).toBe("64\n");
    expect(await loaded(["wrap"], { LD_PRELOAD: list })).toBe("64\n");
    expect(await loaded(["wrap", `--ld-preloads=${list}`])).toBe("64\n");
    expect(await loaded(["unruntime", "--remove-game-overlay"], { LD_PRELOAD: list })).toBe("");
    const removing = { LD_PRELOAD: list, PRESSURE_VESSEL_REMOVE_GAME_OVERLAY: "1" };
    expect(await loaded(["unruntime"], removing)).toBe("");
    expect(await loaded(["unruntime", "--keep-game-overlay"], removing)).toBe("64\n");
  });

  containerTest(`on ${system}, each spelling carries a module in, and gtk3-nocsd is left out`, async () => {
    await using box = gameBox();
    const module = await announcingLibrary(box, "home/mod.so", "mod");
    const harmful = await announcingLibrary(box, "home/libgtk3-nocsd.so.0", "harmful");
    const auditor = await compile(box, "tools/audit.so", AUDITOR, "-shared", "-fPIC");
    const loaded = (words, env) => outputOf(box.vessel([...words, ...flags, ...PRIVATE, "true"], { env }));

    for (const flag of ["--ld-preload", "--host-ld-preload"])
      expect(await loaded(["wrap", flag, module])).toBe("mod\n");
    for (const flag of ["--ld-audit", "--ld-audits"]) expect(await loaded(["wrap", flag, auditor])).toBe("audited\n");
    expect(await loaded(["wrap", `--ld-preloads=${harmful} ${module} /absent.so`])).toBe("mod\n");
    expect(await loaded(["unruntime"], { SYSTEM_LD_PRELOAD: module })).toBe("mod\n");
    expect(await loaded(["wrap", "--ld-preload=../home/mod.so"])).toBe("mod\n");
    const listing = box.vessel(["wrap", ...flags, ...PRIVATE, `--ld-preload=${module}`, "ls", box.home]);
    expect(await outputOf(listing)).not.toContain("gtk3");
  });

  containerTest(`on ${system}, a bare name and a $LIB path that only the host has are loaded`, async () => {
    await using box = gameBox();
    await announcingLibrary(box, `local/lib/${TUPLE}/mangohud/libMangoHud.so`, "hud");
    await announcingLibrary(box, "local/gamemode/libgamemodeauto.so.0", "gamemode");
    const before = onMachine(box, "--bind", box.path("local"), "/usr/local");
    const modules = "--ld-preloads=libgamemodeauto.so.0:/usr/local/$LIB/mangohud/libMangoHud.so";
    const env = { HOME: "/home/me", LD_LIBRARY_PATH: "/usr/local/gamemode" };

    const loaded = await linesOf(box.run([...before, "vessel", "wrap", ...flags, modules, "true"], { env }));

    expect(loaded.sort()).toEqual(["gamemode", "hud"]);
  });
}

containerTest("a bare name that the runtime has stays one", async () => {
  await using box = gameBox();
  const runtime = tinyUsr(box, "usr");
  await announcingLibrary(box, `usr/lib/${TUPLE}/libown.so`, "runtime's");
  await announcingLibrary(box, "host/libown.so", "host's");

  const words = ["wrap", `--runtime=${runtime}`, NO_GRAPHICS, "--ld-preload=libown.so", "true"];

  expect(await outputOf(box.vessel(words, { env: { LD_LIBRARY_PATH: box.path("host") } }))).toBe("runtime's\n");
});

const ldconfigTest = needs.testNeeding(compiler, needs.file("/sbin/ldconfig"));

ldconfigTest("ld.so.cache is regenerated from the added paths and then the runtime's", async () => {
  await using box = gameBox();
  for (const name of ["first", "second", "own"]) await announcingLibrary(box, `${name}/libx.so.1`, name);
  const original = box.write("original.conf", `${box.path("own")}\n`);
  for (const name of ["runtime-ld.so.conf", "ld.so.conf", "ld.so.cache"]) box.symlink(original, `ldso/${name}`);
  const added = ["first", "second"].map((name) => `--add-ld.so-path=${box.path(name)}`);
  const flags = [...added, `--regenerate-ld.so-cache=${box.path("ldso")}`, "--set-ld-library-path=/new"];

  const { LD_LIBRARY_PATH } = await variablesOf(box, ["vessel", "adverb", ...flags]);

  const directories = ["first", "second", "own"].map((name) => box.path(name));
  const listed = await outputOf(box.run(["ldconfig", "-p", "-C", box.path("ldso/ld.so.cache")]));
  expect(listed.match(/\S+(?=\/libx\.so\.1)/g)).toEqual(directories);
  expect(box.read("ldso/ld.so.conf")).toBe(`${directories.join("\n")}\n`);
  expect(box.list("ldso")).toEqual(["ld.so.cache", "ld.so.conf", "runtime-ld.so.conf"]);
  expect([box.read(original), readlinkSync(box.path("ldso/runtime-ld.so.conf"))]).toEqual([
    `${box.path("own")}\n`,
    original,
  ]);
  expect(LD_LIBRARY_PATH).toBe("/new");
});

ldconfigTest("a cache that cannot be regenerated is a warning, and LD_LIBRARY_PATH then stays", async () => {
  await using box = gameBox();
  const regenerating = (directory) =>
    box.vessel(
      ["adverb", `--regenerate-ld.so-cache=${directory}`, "--set-ld-library-path=/new", "printenv", "LD_LIBRARY_PATH"],
      {
        env: { LD_LIBRARY_PATH: "/old" },
      },
    );

  const failed = await regenerating("/absent");

  expect(failed).toMatchObject({ status: 0, stdout: "/old\n", stderr: expect.stringContaining("Cannot regenerate") });
  expect(await outputOf(regenerating(""))).toBe("/new\n");
  expect(await outputOf(regenerating(box.mkdir("empty")))).toBe("/new\n");
});
