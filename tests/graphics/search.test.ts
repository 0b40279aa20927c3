// Whatever the provider's loader finds, we find.
import { expect } from "bun:test";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { add32Bits, LIB, LIB32, standIns, standInTest as test, vulkanDriver } from "./stand-ins.ts";

const VENDOR = "libGLX_vendor.so.0";

test("a library is found through ld.so.cache alone", async () => {
  await using scene = standIns();
  scene.provider.library(`/usr/odd/${VENDOR}`);
  scene.provider.ldconfig("/usr/odd");

  expect(await scene.load([VENDOR])).toEqual([`provider /usr/odd/${VENDOR}`]);
});

const BAD_CACHES = {
  absent: (path) => rmSync(path),
  damaged: (path) => writeFileSync(path, "glibc-ld.so.cache1.1 and then nonsense"),
  unreadable: (path) => Bun.spawnSync(["chmod", "0", path]),
  stale: () => {},
};
for (const [state, spoil] of Object.entries(BAD_CACHES)) {
  test(`drivers are found where ld.so.cache is ${state}`, async () => {
    await using scene = standIns();
    const { provider } = scene;
    provider.library("/usr/gone/libGL.so.1");
    provider.ldconfig("/usr/gone");
    rmSync(provider.path("/usr/gone/libGL.so.1"));
    provider.library(`${LIB}/libGL.so.1.7.0`);
    provider.write("/etc/ld.so.conf", "include ld.so.conf.d/*.conf\n");
    provider.write("/etc/ld.so.conf.d/vendor.conf", "/opt/vendor/lib\n");
    provider.library(`/opt/vendor/lib/${VENDOR}.1`);
    spoil(provider.path("/etc/ld.so.cache"));

    expect(await scene.load(["libGL.so.1", VENDOR])).toEqual([
      `provider ${LIB}/libGL.so.1.7.0`,
      `provider /opt/vendor/lib/${VENDOR}.1`,
    ]);
  });
}

test("with 64-bit libraries in lib64 and 32-bit ones in lib, each ABI gets its own", async () => {
  await using scene = standIns({ glibcIn: "/usr/lib64" });
  add32Bits(scene);
  scene.provider.library("/usr/lib/libGL.so.1", { bits: 32 });
  scene.provider.library("/usr/lib64/libGL.so.1");

  expect(await scene.inside("./probe libGL.so.1; readlink /overrides/lib/i386-linux-gnu/libGL.so.1")).toEqual([
    "provider /usr/lib64/libGL.so.1",
    "/run/gfx/usr/lib/libGL.so.1",
  ]);
});

test("LD_LIBRARY_PATH comes first, and a file of another ABI or a damaged one in it is passed over", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library("/usr/a/libGL.so.1", { bits: 32 });
  provider.write("/usr/b/libGL.so.1", "not a library");
  provider.library("/usr/c/libGL.so.1");
  provider.library(`${LIB}/libGL.so.1`);

  const env = { LD_LIBRARY_PATH: "/usr/a:/usr/b:/usr/c" };
  expect(await scene.load(["libGL.so.1"], { env })).toEqual(["provider /usr/c/libGL.so.1"]);
});

test("RUNPATH serves a library's own dependencies, and RPATH theirs too", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library(`${LIB}/libGL.so.1`, { needs: ["liba.so.1"], flags: ["-Wl,--disable-new-dtags,-rpath,/usr/old"] });
  provider.library("/usr/old/liba.so.1", { needs: ["libb.so.1"] });
  provider.library("/usr/old/libb.so.1");
  const flags = ["-Wl,--enable-new-dtags,-rpath,${ORIGIN}/../private"];
  provider.library(`${LIB}/libEGL.so.1`, { needs: ["libone.so.1", "libtwo.so.1"], flags });
  provider.library("/usr/lib/private/libone.so.1", { needs: ["libtwo.so.1", "libthree.so.1"] });
  for (const name of ["libtwo.so.1", "libthree.so.1"]) provider.library(`/usr/lib/private/${name}`);
  provider.library(`${LIB}/libthree.so.1`);

  expect(await scene.load(["libb.so.1", "libtwo.so.1", "libthree.so.1"])).toEqual([
    "provider /usr/old/libb.so.1",
    "provider /usr/lib/private/libtwo.so.1",
    `provider ${LIB}/libthree.so.1`,
  ]);
});

test("a dependency that is named by its path is at that path", async () => {
  await using scene = standIns();
  scene.provider.library(`${LIB}/libGL.so.1`, { needs: ["/usr/lib/vendor/libcore.so", "/var/lib/vendor/libmore.so"] });
  scene.provider.library("/usr/lib/vendor/libcore.so");
  scene.provider.library("/var/lib/vendor/libmore.so");

  expect(await scene.load(["libGL.so.1"])).toEqual([`provider ${LIB}/libGL.so.1`]);
});

test("a provider without /usr/lib, whose glibc only a RUNPATH leads to, works", async () => {
  await using scene = standIns({ glibcIn: "/store/glibc/lib" });
  const { provider } = scene;
  const flags = ["-Wl,-rpath,/store/glibc/lib:/store/drm/lib"];
  provider.library("/store/mesa/lib/libvulkan_x.so", { needs: ["libdrm.so.2", "libc.so.6"], flags });
  provider.library("/store/mesa/lib/libGLX_mesa.so.0");
  provider.library("/store/drm/lib/libdrm.so.2");
  provider.write("/store/mesa/share/vulkan/icd.d/x.json", vulkanDriver("/store/mesa/lib/libvulkan_x.so"));
  provider.symlink("/store/mesa", "/run/opengl-driver");

  expect(await scene.load(["libdrm.so.2", "libGLX_mesa.so.0", "/store/mesa/lib/libvulkan_x.so"])).toEqual([
    "provider /store/drm/lib/libdrm.so.2",
    "provider /store/mesa/lib/libGLX_mesa.so.0",
    "provider /store/mesa/lib/libvulkan_x.so",
  ]);
});

test("an absolute link in the provider is resolved in the provider", async () => {
  await using scene = standIns();
  scene.provider.library("/usr/lib/vendor/libGL.so.1");
  scene.provider.symlink("/usr/lib/vendor/libGL.so.1", "/etc/alternatives/gl");
  scene.provider.symlink("/etc/alternatives/gl", `${LIB}/libGL.so.1`);

  expect(await scene.load(["libGL.so.1"])).toEqual(["provider /usr/lib/vendor/libGL.so.1"]);
});

test("an ABI that the runtime lacks is left out", async () => {
  await using scene = standIns();
  scene.provider.library(`${LIB32}/libGL.so.1`, { bits: 32 });
  scene.provider.write("/usr/share/vulkan/icd.d/x.json", vulkanDriver(`${LIB32}/libGL.so.1`));
  scene.provider.library(`${LIB}/libGL.so.1`);

  const script = 'ls /overrides/lib/*/libGL.so.1; echo "${VK_DRIVER_FILES-unset}"';
  expect(await scene.inside(script)).toEqual(["/overrides/lib/x86_64-linux-gnu/libGL.so.1", "unset"]);
});

test("a provider without glibc is refused, with a way out", async () => {
  await using scene = standIns({ glibcIn: "" });
  scene.provider.library(`${LIB}/libGL.so.1`);

  const run = await scene.sh("true");

  expect(run.status).toBe(1);
  expect(run.stderr).toContain("it has no glibc for x86_64-linux-gnu");
  expect(run.stderr).toContain('--graphics-provider=""');
});

test("a provider that does not exist is refused, with a way out", async () => {
  await using scene = standIns();

  const run = await scene.sh("true", { options: [`--graphics-provider=${scene.box.path("nowhere")}`] });

  expect(run.status).toBe(1);
  expect(run.stderr).toContain('nowhere": there is no such directory');
  expect(run.stderr).toContain("--graphics-provider=/");
});

test("the cache notices each kind of change in the provider", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library(`${LIB}/libGL.so.1.0`);
  for (const name of ["liba.so.1", "libb.so.1"]) provider.library(`${LIB}/${name}`);
  const captured = () => scene.inside("cd /overrides/lib/x86_64-linux-gnu && ls -d lib*; readlink libGL.so.1");
  expect(await captured()).toEqual(["libGL.so.1", `/run/gfx${LIB}/libGL.so.1.0`]);

  provider.library("/draft/libGL.so.1", { needs: ["liba.so.1"] });
  writeFileSync(provider.path(`${LIB}/libGL.so.1.0`), await Bun.file(provider.path("/draft/libGL.so.1")).bytes());
  expect(await captured()).toEqual(["libGL.so.1", "liba.so.1", `/run/gfx${LIB}/libGL.so.1.0`]);

  provider.library(`${LIB}/libGL.so.1.1`, { needs: ["libb.so.1"] });
  provider.symlink("libGL.so.1.1", "/draft/link");
  renameSync(provider.path("/draft/link"), provider.path(`${LIB}/libGL.so.1`));
  expect(await captured()).toEqual(["libGL.so.1", "libb.so.1", `/run/gfx${LIB}/libGL.so.1.1`]);

  provider.library("/usr/lib64/libEGL.so.1");
  expect(await captured()).toContain("libEGL.so.1");

  provider.write("/etc/vulkan/icd.d/x.json", vulkanDriver("liba.so.1"));
  expect(await captured()).toContain("liba.so.1");
});

for (const state of ["fresh", "stale", "damaged"]) {
  test(`the container's ld.so.cache has both sides' libraries where the runtime's is ${state}`, async () => {
    await using scene = standIns();
    const { provider, runtime } = scene;
    runtime.write("/etc/ld.so.conf", `${LIB}\n/usr/extra\n`);
    for (const root of [provider, runtime]) root.library(`${LIB}/libGL.so.1`);
    provider.library(`${LIB}/libEGL.so.1`);
    runtime.library("/usr/extra/libearly.so.1.0");
    runtime.ldconfig();
    runtime.library("/usr/extra/liblate.so.1.0");
    if (state === "fresh") runtime.ldconfig();
    if (state === "damaged") runtime.write("/etc/ld.so.cache", "nonsense");

    expect(await scene.inside("LD_LIBRARY_PATH= ./probe libGL.so.1 libEGL.so.1 libearly.so.1 liblate.so.1")).toEqual([
      `provider ${LIB}/libGL.so.1`,
      `provider ${LIB}/libEGL.so.1`,
      "runtime /usr/extra/libearly.so.1.0",
      "runtime /usr/extra/liblate.so.1.0",
    ]);
  });
}
