// The forms that a runtime comes in, its lock, its copies, and the collection of those.
import { expect } from "bun:test";
import { linkSync, renameSync, statSync } from "node:fs";
import { snapshot } from "../player/tree.ts";
import * as needs from "../support/needs.ts";
import {
  afterMounting,
  cacheEntries,
  compiler,
  containers,
  gameBox,
  holdLock,
  linesOf,
  lockStatus,
  NO_GRAPHICS,
  outputOf,
  RUNTIME,
  startIdle,
  tinyUsr,
  variablesOf,
  withoutOverlayfs,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers, compiler);
const COPYING = ["--copy-runtime", "--variable-dir=../var"];
const TINY = ["--runtime=../runtime", NO_GRAPHICS];

function sysroot(box) {
  tinyUsr(box, "runtime/usr");
  renameSync(box.path("runtime/usr/etc"), box.path("runtime/etc"));
}

const FORMS = {
  "a merged /usr": (box) => tinyUsr(box, "runtime"),
  "a Flatpak runtime": (box) => [tinyUsr(box, "runtime/files"), box.write("runtime/metadata", "[Runtime]\n")],
  "a sysroot with links into /usr": (box) => {
    sysroot(box);
    for (const name of ["bin", "lib", "lib64"]) box.symlink(`usr/${name}`, `runtime/${name}`);
  },
  "a sysroot with a /bin and a /lib of its own": (box) => {
    sysroot(box);
    for (const name of ["bin", "lib", "lib64"])
      renameSync(box.path(`runtime/usr/${name}`), box.path(`runtime/${name}`));
    box.mkdir("runtime/usr/bin");
  },
};

for (const [form, layOut] of Object.entries(FORMS)) {
  test(`${form} runs with the host's drivers or its own, copied or not, with overlayfs or not, and is not written to`, async () => {
    await using box = gameBox();
    layOut(box);
    const before = snapshot(box.path("runtime"));
    const script =
      "cat /etc/name; for path in /usr /bin/ /bin/sh /lib/; do test ! -w $path; done; : >/etc/new; test -e /etc/passwd";

    for (const [cache, kernel] of [
      ["with", []],
      ["without", await withoutOverlayfs(box)],
    ]) {
      for (const flags of [[], [NO_GRAPHICS], COPYING]) {
        const options = { before: kernel, env: { XDG_CACHE_HOME: box.path(cache) } };
        expect(await outputOf(wrap(box, ["--runtime=../runtime", ...flags], script, options))).toBe("tiny\n");
      }
    }

    expect(snapshot(box.path("runtime"))).toEqual(before);
  });
}

test("a runtime is named by option or variable, below a base if it is relative, and an empty one is the host", async () => {
  await using box = gameBox();
  tinyUsr(box, "base/one", "one");
  const two = tinyUsr(box, "base/two", "two");
  const env = {
    PRESSURE_VESSEL_RUNTIME: "one",
    PRESSURE_VESSEL_RUNTIME_BASE: box.path("base"),
    PRESSURE_VESSEL_GRAPHICS_PROVIDER: "",
  };
  const nameWith = (...flags) => outputOf(wrap(box, flags, "cat /etc/name 2>/dev/null || echo host", { env }));

  expect(await nameWith()).toBe("one\n");
  expect(await nameWith("--runtime=two")).toBe("two\n");
  expect(await nameWith(`--runtime=${two}`, "--runtime-base=/absent")).toBe("two\n");
  expect(await nameWith("--runtime=")).toBe("host\n");
});

test("the older spellings choose the graphics provider too", async () => {
  await using box = gameBox();
  const hasDrivers = async (flags, env) =>
    "LD_LIBRARY_PATH" in (await variablesOf(box, ["vessel", "wrap", RUNTIME, ...flags], { env }));

  expect(await hasDrivers(["--without-host-graphics"])).toBe(false);
  expect(await hasDrivers([], { PRESSURE_VESSEL_HOST_GRAPHICS: "0" })).toBe(false);
  expect(await hasDrivers(["--with-host-graphics"], { PRESSURE_VESSEL_GRAPHICS_PROVIDER: "" })).toBe(true);
  expect(await hasDrivers(["--graphics-provider=/"], { PRESSURE_VESSEL_HOST_GRAPHICS: "0" })).toBe(true);
});

test("a runtime that cannot be used is refused with the cause", async () => {
  await using box = gameBox();
  box.write("file", "");
  box.mkdir("empty");
  box.mkdir("closed", 0o000);
  const usr = tinyUsr(box, "runtime");
  const noexec = afterMounting(`mount --bind -o noexec ${usr} ${usr}`);

  for (const [name, cause, before] of [
    ["absent", "it does not exist"],
    ["file", "it is not a directory"],
    ["empty", "it has neither bin/ nor usr/bin/"],
    ["closed", "permission is denied"],
    ["runtime", `"${usr}" is mounted noexec`, noexec],
  ]) {
    const run = await wrap(box, [`--runtime=../${name}`], "echo ran", { before });

    expect(run).toMatchObject({ status: 1, stdout: "" });
    expect(run.stderr).toContain(`Cannot use the runtime "${box.path(name)}": ${cause}\n  `);
  }
  expect((await wrap(box, [...TINY, ...COPYING], "echo ran", { before: noexec })).stdout).toBe("ran\n");
});

test("a runtime on a read-only mount starts, and so does one that holds a mount", async () => {
  await using box = gameBox();
  const usr = tinyUsr(box, "runtime");
  box.write("runtime/.ref", "");
  const readOnly = afterMounting(`mount --bind -o ro ${usr} ${usr}`);
  const inner = box.mkdir("runtime/share");
  const holding = afterMounting(`mount -t tmpfs none ${inner}; echo mounted >${inner}/file`);

  expect(await outputOf(wrap(box, TINY, "cat /etc/name", { before: readOnly }))).toBe("tiny\n");
  expect(
    (await wrap(box, TINY, "cat /usr/share/file", { before: holding, env: { XDG_CACHE_HOME: box.path("other") } }))
      .stdout,
  ).toBe("mounted\n");
});

test("without overlayfs, an update of the runtime is noticed, and a noexec cache is passed over", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  const kernel = await withoutOverlayfs(box);
  const cache = box.mkdir("home/.cache");
  await outputOf(wrap(box, TINY, ":", { before: kernel }));

  box.write("runtime/bin/update", "echo updated\n", 0o755);

  expect(await outputOf(wrap(box, TINY, "update", { before: kernel }))).toBe("updated\n");
  const before = [...afterMounting(`mount -t tmpfs -o noexec,mode=700 none ${cache}`), ...kernel];
  expect(await outputOf(wrap(box, TINY, "update", { before }))).toBe("updated\n");
});

test("scout gets the variables that its games expect", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  const script = 'echo "${STEAM_RUNTIME-no} ${SDL_VIDEODRIVER-no} ${STEAM_ZENITY-no} ${TERMINFO_DIRS-no}"';
  const report = (STEAM_ZENITY) =>
    outputOf(wrap(box, TINY, script, { env: { SDL_VIDEODRIVER: "wayland", STEAM_ZENITY } }));
  expect(await report("/steam/zenity")).toBe("no wayland no no\n");

  box.write("runtime/lib/os-release", 'ID=steamrt\nVERSION_ID="1"\n');
  box.write("runtime/bin/zenity", "");
  box.mkdir("runtime/lib/terminfo");

  expect(await report("/steam/zenity")).toBe("/ no /usr/bin/zenity /lib/terminfo\n");
  expect(await report("")).toBe("/ no  /lib/terminfo\n");
});

test(".ref is share-locked while the game runs, and a runtime that is being changed is refused", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime/files");
  const ref = box.write("runtime/files/.ref", "");

  const game = await startIdle(box, ["vessel", "wrap", ...TINY]);
  expect([await lockStatus(box, ref), await lockStatus(box, ref, "--no-write")]).toEqual([75, 0]);
  await game.release();

  await holdLock(box, ["--write", `--lock-file=${ref}`]);
  expect(await wrap(box, TINY, ":")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("being changed or deleted"),
  });
});

test("each spelling of --copy-runtime runs from one copy, which is made of hard links", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  const variable = box.path("var");

  for (const [flags, env] of [
    [COPYING],
    [[`--copy-runtime-into=${variable}`]],
    [[], { PRESSURE_VESSEL_COPY_RUNTIME: "1", PRESSURE_VESSEL_VARIABLE_DIR: variable }],
    [[], { PRESSURE_VESSEL_COPY_RUNTIME_INTO: variable }],
  ]) {
    expect(await outputOf(wrap(box, [...TINY, ...flags], "stat -c %h /bin/sh", { env }))).toBe("2\n");
  }
  await outputOf(
    wrap(box, [...TINY, "--no-copy-runtime", "--variable-dir=../unused"], ":", {
      env: { PRESSURE_VESSEL_COPY_RUNTIME: "1" },
    }),
  );

  expect(cacheEntries(box, "var/vessel")).toHaveLength(1);
  expect(box.exists("unused")).toBe(false);
});

test("a copy lets the runtime be updated under a game, and is collected when that has ended", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime", "old");
  const ref = box.write("runtime/.ref", "");
  const script = "echo ready; read x; cat /usr/etc/name";
  const game = box.start(["vessel", "wrap", ...TINY, ...COPYING, "--", "sh", "-c", script], { input: "open" });
  await game.printed("ready");

  expect(await lockStatus(box, ref)).toBe(0);
  renameSync(box.write("name", "new\n"), box.path("runtime/etc/name"));
  expect(await outputOf(wrap(box, [...TINY, ...COPYING], "cat /etc/name"))).toBe("new\n");
  expect(cacheEntries(box, "var/vessel")).toHaveLength(2);

  game.stdin.end();
  expect(await linesOf(game.result)).toEqual(["ready", "old"]);
  await outputOf(wrap(box, [...TINY, ...COPYING], ":"));
  expect(cacheEntries(box, "var/vessel")).toHaveLength(1);
});

test("a copy on another file system is made with a warning", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  const before = afterMounting(`mount -t tmpfs none ${box.mkdir("var")}`);

  const run = await wrap(box, [...TINY, ...COPYING], "cat /etc/name", { before });

  expect(run).toMatchObject({ stdout: "tiny\n", stderr: expect.stringContaining("Cannot make hard links") });
});

test("collection removes pressure-vessel's unused copies, and nothing of the user's", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  for (const path of ["tmp-unused", "tmp-locked", "tmp-marked", "tmp-my-saves", "mine", "../saves"])
    box.write(`var/${path}/.ref`, "");
  for (const path of ["tmp-marked/keep", "tmp-photos/cat", "tmp-a-file", "vessel/notes/todo"])
    box.write(`var/${path}`, "");
  box.symlink("../saves", "var/tmp-linked");
  box.symlink("../../saves", "var/tmp-unused/saves");
  linkSync(box.write("saves/slot", "level"), box.path("var/tmp-unused/slot"));
  await holdLock(box, ["--lock-file=../var/tmp-locked/.ref"]);
  const launch = (flags, env) => outputOf(wrap(box, [...TINY, ...COPYING, ...flags], ":", { env }));

  await launch(["--no-gc-runtimes"]);
  await launch([], { PRESSURE_VESSEL_GC_RUNTIMES: "0" });
  const copying = await holdLock(box, ["--create", "--lock-file=../var/.ref"]);
  await launch([]);
  const before = box.list("var");
  expect(before).toContain("tmp-unused");

  await copying.release();
  await launch([]);

  expect(box.list("var")).toEqual(before.filter((name) => name !== "tmp-unused"));
  expect([box.read("saves/slot"), statSync(box.path("saves/slot")).nlink]).toEqual(["level", 1]);
  expect(box.exists("var/vessel/notes/todo")).toBe(true);
});

test("collection stops at a mount, with a warning, and goes on with the next copy", async () => {
  await using box = gameBox();
  tinyUsr(box, "runtime");
  for (const name of ["tmp-aaaaaa", "tmp-bbbbbb"]) box.write(`var/${name}/.ref`, "");
  box.write("saves/slot", "level");
  const before = afterMounting(`mount --bind ${box.path("saves")} ${box.mkdir("var/tmp-aaaaaa/mounted")}`);

  const run = await wrap(box, [...TINY, ...COPYING], ":", { before });

  expect(run).toMatchObject({ status: 0, stderr: expect.stringContaining("Cannot remove") });
  expect([box.read("saves/slot"), box.exists("var/tmp-bbbbbb")]).toEqual(["level", false]);
});
