// Each kind of driver, played by stand-ins.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import {
  add32Bits,
  eglDriver,
  LIB,
  LIB32,
  layer,
  layerFile,
  lines,
  standIns,
  standInTest as test,
  vulkanDriver,
} from "./stand-ins.ts";

const ICDS = "/usr/share/vulkan/icd.d";

/** The manifests at `paths`, which is shell text, as the container has them. */
async function manifests(scene, paths, settings) {
  const script = `IFS=:; for file in ${paths}; do cat "$file" && echo ,; done`;
  return JSON.parse(`[${(await scene.inside(script, settings)).join("").slice(0, -1)}]`);
}

async function vulkanLibraries(scene, env) {
  return (await manifests(scene, "$VK_DRIVER_FILES", { env })).map(({ ICD }) => ICD.library_path);
}

test("a Vulkan driver gets a manifest for each ABI, whose library loads with its dependencies", async () => {
  await using scene = standIns();
  const { provider } = scene;
  add32Bits(scene);
  provider.library(`${LIB}/libvk.so`, { needs: ["libhelper.so.1"] });
  provider.library(`${LIB}/libhelper.so.1`);
  provider.library(`${LIB32}/libvk.so`, { bits: 32 });
  provider.write(`${ICDS}/both.json`, vulkanDriver("/usr/$LIB/libvk.so", { is_portability_driver: true }));

  const expected = (directory, bits) => ({
    ...vulkanDriver(`/run/gfx${directory}/libvk.so`, { is_portability_driver: true, library_arch: bits }),
    file_format_version: "1.0.1",
  });
  expect(await manifests(scene, "$VK_ICD_FILENAMES")).toEqual([expected(LIB, "64"), expected(LIB32, "32")]);
  expect(await scene.load([`/run/gfx${LIB}/libvk.so`])).toEqual([`provider ${LIB}/libvk.so`]);
});

test("Vulkan drivers are searched in the loader's order, and its variables replace or extend the search", async () => {
  await using scene = standIns();
  const { provider, box } = scene;
  const bases = [
    `${box.home}/.config`,
    "/etc/xdg",
    "/etc",
    `${box.home}/.local/share`,
    "/usr/local/share",
    "/usr/share",
  ];
  for (const [index, base] of [...bases, "/opt"].entries()) {
    provider.library(`${LIB}/lib${index}.so`);
    provider.write(`${base}/vulkan/icd.d/same-name.json`, vulkanDriver(`lib${index}.so`));
  }
  const usual = bases.map((_, index) => `lib${index}.so`);
  const extra = "/opt/vulkan/icd.d/same-name.json";

  expect(await vulkanLibraries(scene)).toEqual(usual);
  expect(await vulkanLibraries(scene, { VK_ADD_DRIVER_FILES: extra })).toEqual(["lib6.so", ...usual]);
  expect(await vulkanLibraries(scene, { VK_ICD_FILENAMES: extra })).toEqual(["lib6.so"]);
  expect(await vulkanLibraries(scene, { VK_ICD_FILENAMES: extra, VK_DRIVER_FILES: ICDS })).toEqual(["lib5.so"]);
  expect(await vulkanLibraries(scene, { XDG_DATA_DIRS: "/opt" })).toEqual([...usual.slice(0, 4), "lib6.so"]);
});

test("a relative library counts from its manifest, and a relative manifest from the working directory", async () => {
  await using scene = standIns();
  const { provider, box } = scene;
  for (const directory of ["/usr/a", `${box.cwd}/b`]) {
    provider.library(`${directory}/libvk.so`);
    provider.write(`${directory}/icd.json`, vulkanDriver("./libvk.so"));
  }

  expect(await vulkanLibraries(scene, { VK_DRIVER_FILES: "/usr/a/icd.json:b/icd.json" })).toEqual([
    "/run/gfx/usr/a/libvk.so",
    `/run/gfx${box.cwd}/b/libvk.so`,
  ]);
});

test("each broken manifest or driver gets a warning at every launch, and the good driver works", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library(`${LIB}/libgood.so`);
  provider.library(`${LIB}/libneedy.so`, { needs: ["libgone.so.1"] });
  provider.write(`${LIB}/libshort.so`, readFileSync(provider.path(`${LIB}/libgood.so`)).subarray(0, 2000));
  provider.write(`${ICDS}/good.json`, vulkanDriver("libgood.so"));
  const broken = [
    ["{", "it is not valid JSON"],
    ["[]", "it is not a JSON object"],
    [`{"a":${"[".repeat(100)}${"]".repeat(100)}}`, "it nests more than 32 levels deep"],
    [" ".repeat(2 << 20), "it is larger than 1 MiB"],
    [{ ...vulkanDriver("libgood.so"), file_format_version: "2.0.0" }, 'its format version "2.0.0" is not supported'],
    [eglDriver("libgood.so"), 'it lacks "api_version"'],
    [vulkanDriver(7), 'it lacks "library_path"'],
    [vulkanDriver("lib\u001b[31m.so"), '"lib\\x1b[31m.so": it was not found'],
    [vulkanDriver(`${LIB}/libshort.so`), "it is truncated"],
    [vulkanDriver(`${LIB}/libneedy.so`), 'it needs "libgone.so.1"'],
  ];
  for (const [index, [content]] of broken.entries()) provider.write(`${ICDS}/bad${index}.json`, content);

  for (const _launch of ["cold", "warm"]) {
    const run = await scene.sh('echo "$VK_DRIVER_FILES"; ./probe libgood.so');
    expect(lines(run.stdout)).toEqual(["/overrides/share/vulkan/icd.d/good.json", `provider ${LIB}/libgood.so`]);
    expect(lines(run.stderr)).toEqual(broken.map(([, cause]) => expect.stringContaining(cause)));
  }
});

test("a damaged library or directory driver is a warning, and the runtime's copy serves", async () => {
  await using scene = standIns();
  const { provider, runtime } = scene;
  const damaged = ["libGLX_mesa.so.0", "libvulkan.so.1", "dri/bad_dri.so"].map((name) => `${LIB}/${name}`);
  for (const path of damaged) provider.write(path, "");
  provider.library(`${LIB}/dri/good_dri.so`);
  provider.write("/etc/ld.so.conf", Buffer.from("/usr/lib\n", "utf16le"));
  runtime.library(`${LIB}/libvulkan.so.1`);

  const run = await scene.sh('./probe libvulkan.so.1 "$LIBGL_DRIVERS_PATH"/*');

  expect(lines(run.stdout)).toEqual([`runtime ${LIB}/libvulkan.so.1`, `provider ${LIB}/dri/good_dri.so`]);
  expect(lines(run.stderr)).toEqual(damaged.map((path) => expect.stringContaining(`${path}": it is not an ELF file`)));
});

test("a manifest reads the same with a byte order mark, CRLF or UTF-16, and keeps bytes that are not UTF-8", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library(`${LIB}/libvk.so`);
  const text = (note) => JSON.stringify(vulkanDriver("libvk.so", { note }), undefined, 2).replaceAll("\n", " \r\n");
  provider.write(`${ICDS}/1.json`, `\ufeff${text("é1")}`);
  provider.write(`${ICDS}/2.json`, Buffer.from(`\ufeff${text("é2")}`, "utf16le"));
  provider.write(`${ICDS}/3.json`, Buffer.from(text("é3"), "latin1"));

  const run = await scene.sh("IFS=:; cat $VK_DRIVER_FILES");

  const notes = Array.from(run.bytes.toString("latin1").matchAll(/"note": "(.*)"/g), (match) => match[1]);
  expect(notes).toEqual(["\xc3\xa91", "\xc3\xa92", "\xe93"]);
});

test("EGL drivers and platforms are listed in order, and their directory variables are dropped", async () => {
  await using scene = standIns();
  const { provider } = scene;
  for (const name of ["a", "b", "c", "wayland"]) provider.library(`${LIB}/lib${name}.so.1`);
  provider.write("/usr/share/glvnd/egl_vendor.d/50_b.json", eglDriver(`${LIB}/libb.so.1`));
  provider.write("/usr/share/glvnd/egl_vendor.d/10_a.json", eglDriver("liba.so.1"));
  provider.write("/opt/egl/c.json", eglDriver("libc.so.1"));
  provider.write("/etc/egl/egl_external_platform.d/10_wayland.json", eglDriver("libwayland.so.1"));
  const drivers = "$__EGL_VENDOR_LIBRARY_FILENAMES";
  const env = { __EGL_VENDOR_LIBRARY_DIRS: "/opt/egl" };

  expect(await manifests(scene, drivers)).toEqual([eglDriver("liba.so.1"), eglDriver(`/run/gfx${LIB}/libb.so.1`)]);
  expect(await manifests(scene, "$__EGL_EXTERNAL_PLATFORM_CONFIG_FILENAMES")).toEqual([eglDriver("libwayland.so.1")]);
  expect(await manifests(scene, drivers, { env })).toEqual([eglDriver("libc.so.1")]);
  expect(await scene.inside("echo ${__EGL_VENDOR_LIBRARY_DIRS-unset}; ./probe libwayland.so.1", { env })).toEqual([
    "unset",
    `provider ${LIB}/libwayland.so.1`,
  ]);
});

test("a file of several layers is split, a meta-layer is kept, and VK_LAYER_PATH replaces the search", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library(`${LIB}/liblayer.so`);
  const layers = [layer("ONE", { library_path: "liblayer.so" }), layer("META", { component_layers: ["ONE"] })];
  provider.write("/usr/share/vulkan/explicit_layer.d/two.json", { file_format_version: "1.1.1", layers });
  provider.write("/opt/layers/other.json", layerFile("OTHER", "liblayer.so"));
  const explicit = '"${XDG_DATA_DIRS%%:*}"/vulkan/explicit_layer.d/*';
  const found = async (env) => (await manifests(scene, explicit, { env })).map((manifest) => manifest.layer);

  expect(await found()).toEqual(layers);
  expect(await found({ VK_LAYER_PATH: "/opt/layers" })).toMatchObject([{ name: "OTHER" }]);
  expect(await found({ VK_ADD_LAYER_PATH: "/opt/layers" })).toMatchObject([{ name: "OTHER" }, ...layers]);
  const without = await scene.sh("ls /overrides/share/vulkan/explicit_layer.d/*", {
    options: ["--no-import-vulkan-layers"],
  });
  expect(without.stderr).toContain("No such file");
});

test("the active OpenXR runtime of each ABI is imported on request", async () => {
  await using scene = standIns();
  const { provider, box } = scene;
  add32Bits(scene);
  const manifest = (library) => ({ file_format_version: "1.0.0", runtime: { name: "XR", library_path: library } });
  provider.library("/opt/xr/libxr.so");
  provider.library(`${LIB32}/libxr.so`, { bits: 32 });
  provider.write("/opt/xr/share/xr.json", manifest("../libxr.so"));
  provider.symlink("/opt/xr/share/xr.json", `${box.home}/.config/openxr/1/active_runtime.json`);
  provider.write(`${box.home}/.config/openxr/1/active_runtime.i686.json`, manifest(`${LIB32}/libxr.so`));
  const options = ["--import-openxr-1-runtimes"];
  const directory = '"${XDG_CONFIG_DIRS%%:*}"/openxr/1';

  const both = `${directory}/active_runtime.json ${directory}/active_runtime.i686.json`;
  expect(await manifests(scene, both, { options })).toEqual([
    manifest("/run/gfx/opt/xr/libxr.so"),
    manifest(`/run/gfx${LIB32}/libxr.so`),
  ]);
  const env = { XR_RUNTIME_JSON: "/opt/xr/share/xr.json" };
  const script = `echo \${XR_RUNTIME_JSON-unset}; ls ${directory}; ./probe /run/gfx/opt/xr/libxr.so`;
  expect(await scene.inside(script, { options, env })).toEqual([
    "unset",
    "active_runtime.json",
    "provider /opt/xr/libxr.so",
  ]);
  expect((await scene.sh("ls /overrides/etc/xdg/openxr/1/*")).stderr).toContain("No such file");
});

const BY_DIRECTORY = [
  ["LIBGL_DRIVERS_PATH", "libGLX_mesa.so.0", "dri", "x_dri.so"],
  ["LIBVA_DRIVERS_PATH", "libva.so.2", "dri", "x_drv_video.so"],
  ["VDPAU_DRIVER_PATH", "libvdpau.so.1", "vdpau", "libvdpau_x.so.1"],
  ["GBM_BACKENDS_PATH", "libgbm.so.1", "gbm", "x_gbm.so"],
];
for (const [variable, loader, subdirectory, driver] of BY_DIRECTORY) {
  test(`${variable} leads to the drivers beside ${loader}, or to those that it named outside`, async () => {
    await using scene = standIns();
    const { provider } = scene;
    const script = `./probe "$${variable}/${driver}"`;
    const env = { [variable]: "/opt/drivers" };
    expect(await scene.inside(`echo \${${variable}-unset}`, { env })).toEqual(["unset"]);

    provider.library(`/usr/lib/vendor/${loader}`);
    provider.symlink(`../vendor/${loader}`, `${LIB}/${loader}`);
    provider.library(`/usr/lib/vendor/${subdirectory}/${driver}`, { needs: ["libhelper.so.1"] });
    provider.library(`${LIB}/libhelper.so.1`);
    provider.library(`/opt/drivers/${driver}`);

    expect(await scene.inside(script)).toEqual([`provider /usr/lib/vendor/${subdirectory}/${driver}`]);
    expect(await scene.inside(script, { env })).toEqual([`provider /opt/drivers/${driver}`]);
  });
}

test("a driver's data comes from its own prefix, and its settings from the provider's /etc", async () => {
  await using scene = standIns();
  const { provider, runtime } = scene;
  provider.library("/vendor/mesa/lib/libGLX_mesa.so.0");
  provider.library(`${LIB}/libdrm_amdgpu.so.1`);
  provider.write("/etc/ld.so.conf", "/vendor/mesa/lib\n");
  provider.write("/vendor/mesa/share/drirc.d/00.conf", "prefix\n");
  provider.write("/usr/share/drirc.d/00.conf", "system\n");
  runtime.write("/usr/share/drirc.d/old.conf", "runtime\n");
  provider.write("/usr/share/libdrm/amdgpu.ids", "ids\n");
  provider.write("/usr/share/hwdata/pci.ids", "pci\n");
  provider.write("/etc/drirc", "settings\n");

  const files =
    "/vendor/mesa/share/drirc.d/* /usr/share/drirc.d/* /usr/share/libdrm/* /usr/share/misc/pci.ids /etc/drirc";
  expect(await scene.inside(`cat ${files}`)).toEqual(["prefix", "prefix", "ids", "pci", "settings"]);
});

test("VA-API drivers with patented codecs are preferred, as on Fedora", async () => {
  await using scene = standIns();
  const drivers = ["dri-nonfree/iHD_drv_video.so", "dri-freeworld/radeonsi_drv_video.so", "dri/r600_drv_video.so"];
  for (const path of ["libva.so.2", "dri/radeonsi_drv_video.so", ...drivers])
    scene.provider.library(`/usr/lib64/${path}`);

  expect(await scene.inside('cd "$LIBVA_DRIVERS_PATH"; "$OLDPWD/probe" ./iHD* ./radeonsi* ./r600*')).toEqual(
    drivers.map((path) => `provider /usr/lib64/${path}`),
  );
});

test("OpenCL's variables lead to their libraries, and what AMD's and Intel's drivers open by name is there", async () => {
  await using scene = standIns();
  const { provider } = scene;
  const parts = ["libigc.so.2", "libigdfcl.so.2", "libamd_comgr.so.3", "libamfrt64.so.1", "libmfx-gen.so.1"];
  for (const name of [...parts, "intel-opencl/libigdrcl.so", "libtrace.so"]) provider.library(`${LIB}/${name}`);
  const env = { OCL_ICD_FILENAMES: `${LIB}/intel-opencl/libigdrcl.so`, OPENCL_LAYERS: "libtrace.so" };

  expect(await scene.inside(`./probe ${parts.join(" ")} $OCL_ICD_FILENAMES $OPENCL_LAYERS`, { env })).toEqual(
    [...parts, "intel-opencl/libigdrcl.so", "libtrace.so"].map((name) => `provider ${LIB}/${name}`),
  );
});

test("OpenXR's API layers come with its runtime", async () => {
  await using scene = standIns();
  const { provider } = scene;
  const manifest = (name, library) => ({ file_format_version: "1.0.0", api_layer: { name, library_path: library } });
  provider.library("/opt/xr/liblayer.so");
  provider.write("/usr/share/openxr/1/api_layers/implicit.d/a.json", manifest("A", "/opt/xr/liblayer.so"));
  provider.write("/opt/xr/b.json", manifest("B", "./liblayer.so"));
  const settings = { options: ["--import-openxr-1-runtimes"], env: { XR_API_LAYER_PATH: "/opt/xr" } };

  expect(await manifests(scene, '"${XDG_CONFIG_DIRS%%:*}"/openxr/1/api_layers/*/*', settings)).toEqual(
    ["B", "A"].map((name) => manifest(name, "/run/gfx/opt/xr/liblayer.so")),
  );
});

test("the loader's settings in /etc lead to additional drivers, for each ABI", async () => {
  await using scene = standIns();
  const { provider } = scene;
  add32Bits(scene);
  provider.library(`${LIB}/libvk.so`);
  provider.library(`${LIB32}/libvk.so`, { bits: 32 });
  provider.write("/opt/vk.json", vulkanDriver("/usr/$LIB/libvk.so"));
  const path = "/etc/vulkan/loader_settings.d/vk_loader_settings.json";
  provider.write(path, { file_format_version: "1.0.0", settings: { additional_drivers: [{ path: "/opt/vk.json" }] } });

  const [{ settings }] = await manifests(scene, path);
  const drivers = await manifests(scene, settings.additional_drivers.map((entry) => entry.path).join(" "));

  expect(drivers.map(({ ICD }) => ICD.library_path)).toEqual([LIB, LIB32].map((lib) => `/run/gfx${lib}/libvk.so`));
});
