// Debian 13's drivers under a Debian 11 runtime. Each test asks the same question outside and inside.
import { expect } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { BULLSEYE, program, TRIXIE, testNeeding, tree } from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { MESA_EGL, onTrixie, trixie } from "../support/trixie.ts";
import { buildProbe, LIB, layer, layerFile, lines, output } from "./stand-ins.ts";

const test = testNeeding(trixie, tree(BULLSEYE), program("gcc"));
const DRIVER_PACKAGE = /nvidia|cuda|nvcuvid|nvoptix|mesa(?!-utils)|^libgbm1|^libclc|^libdrm-common|^libclang-common/;
const NULL_LAYER = `${LIB}/libVkLayer_INTEL_nullhw.so`;
const WRAP = ["wrap", `--runtime=${BULLSEYE}`, "--no-generate-locales"];
const LAUNCHES = {
  "a shared home": [...WRAP, "--"],
  "a private home": [...WRAP, "--unshare-home", "--steam-app-id=70", "--"],
  "vessel run": ["run", `--runtime=${BULLSEYE}`, "--name=demo", "--"],
};

/** The script's lines outside, after a check that the container gives the same. */
async function sameInside(box, script, { env, mounts = [], launch = LAUNCHES["a shared home"] } = {}) {
  const run = (...words) =>
    box.run([...onTrixie(box, ...mounts), ...words, "sh", "-c", script], { env: { ...MESA_EGL, ...env } });
  const [outside, inside] = await Promise.all([run(), run(box.executable, ...launch)]);
  expect(lines(inside.stdout)).toEqual(lines(outside.stdout));
  expect(inside.stderr).not.toMatch(/^vessel.*(warning|cannot)/im);
  return lines(outside.stdout);
}

/** The runtime's own programs are too old to tell all that today's loaders do. */
function withHostPrograms() {
  const box = sandbox("/var/tmp");
  for (const name of ["vulkaninfo", "clinfo"])
    box.write(`game/${name}`, readFileSync(`${TRIXIE}/usr/bin/${name}`), 0o755);
  return box;
}

function packagedFiles() {
  const directory = `${TRIXIE}/var/lib/dpkg/info`;
  const lists = readdirSync(directory).filter((name) => name.endsWith(".list") && DRIVER_PACKAGE.test(name));
  return lists.flatMap((name) => lines(readFileSync(`${directory}/${name}`, "utf8")));
}

test("every library of the drivers' packages opens by the names and paths by which it opens outside", async () => {
  await using box = sandbox("/var/tmp");
  buildProbe(box);
  const paths = packagedFiles().filter((path) => /\.so(\.\d+)*$/.test(path) && !/\/(clang|xorg)\//.test(path));
  const files = new Set(paths.map((path) => basename(path)));
  const cached = output(["ldconfig", "-p", "-C", `${TRIXIE}/etc/ld.so.cache`]).matchAll(/=> (.*)/g);
  const linked = Array.from(cached, (match) => match[1]).filter((path) => files.has(basename(path)));
  box.write("game/names", `${[...files, ...paths, ...linked].join("\n")}\n`);
  const probe = 'for name in $(cat names); do echo "$name $(./probe $name | sed "s,^/run/host,,")"; done';
  const run = async (...words) => lines((await box.run([...onTrixie(box), ...words, "sh", "-c", probe])).stdout);

  const outside = (await run()).filter((line) => / \//.test(line) && !line.includes("failed"));
  const inside = await run(box.executable, ...WRAP, "--");

  expect(outside.join()).toMatch(/^(?=.*libcuda\.so )(?=.*libgallium)(?=.*dri_gbm)(?=.*libnvidia-nvvm)/);
  expect(outside.filter((line) => !inside.includes(line))).toEqual([]);
});

test("every data file of the drivers' packages has the same content, also behind /etc/alternatives", async () => {
  await using box = sandbox("/var/tmp");
  const data =
    /^\/usr\/(share\/(nvidia|drirc\.d|libdrm)|(lib|include)\/clc|lib\/llvm-\d+\/lib\/clang)\/|^\/etc\/OpenCL|\.dll$/;
  const paths = [...packagedFiles().filter((path) => data.test(path)), "/usr/share/nvidia/nvoptix.bin"];
  box.write("game/names", paths.join("\n"));

  const sums = await sameInside(box, "cksum $(cat names) 2>/dev/null");

  expect(sums.join()).toMatch(
    /^(?=.*nvoptix\.bin)(?=.*nvngx\.dll)(?=.*spirv64)(?=.*opencl-c-base\.h)(?=.*nvidia\.icd)/,
  );
});

test("layers find their settings in /etc and /usr/share", async () => {
  await using box = sandbox("/var/tmp");
  box.write("etc/MangoHud.conf", "fps_limit=30\n");
  box.write("share/vkBasalt/vkBasalt.conf", "effects=cas\n");
  // The tree is read-only, so each directory is made anew from its entries.
  const merged = (directory, own) => [
    ...["--tmpfs", directory],
    ...[TRIXIE + directory, box.path(own)].flatMap((source) =>
      readdirSync(source, { withFileTypes: true })
        .filter((entry) => !entry.isSymbolicLink())
        .flatMap(({ name }) => ["--ro-bind", `${source}/${name}`, `${directory}/${name}`]),
    ),
  ];
  const mounts = [...merged("/etc", "etc"), ...merged("/usr/share", "share")];

  const script = "cat /etc/MangoHud.conf /usr/share/vkBasalt/vkBasalt.conf";
  expect(await sameInside(box, script, { mounts })).toEqual(["fps_limit=30", "effects=cas"]);
});

test("OpenCL has the same platforms and devices, however its variables choose them", async () => {
  await using box = withHostPrograms();
  box.write("vendors/own.icd", `${LIB}/libRusticlOpenCL.so.1\n`);
  const list = (env) => sameInside(box, "./clinfo -l", { env: { RUSTICL_ENABLE: "llvmpipe", ...env } });

  expect((await list({ OCL_ICD_PLATFORM_SORT: "none" })).join()).toMatch(/^(?=.*Clover)(?=.*rusticl.*llvmpipe)/);
  expect(await list({ OCL_ICD_VENDORS: "mesa.icd" })).toEqual(["Platform #0: Clover"]);
  for (const env of [
    { OCL_ICD_VENDORS: "../vendors" },
    { OCL_ICD_VENDORS: "libRusticlOpenCL.so.1" },
    { OPENCL_VENDOR_PATH: box.path("vendors") },
  ]) {
    expect(await list(env)).toEqual(["Platform #0: rusticl", expect.stringContaining("llvmpipe")]);
  }
  // This number comes from a kernel that clinfo compiles.
  const compiled = "./clinfo 2>&1 | grep 'multiple (kernel)'";
  expect(await sameInside(box, compiled, { env: { RUSTICL_ENABLE: "llvmpipe" } })).toEqual([
    expect.stringMatching(/ \d+$/),
  ]);
});

/** vulkaninfo sorts its lists, so this asks the loader itself. */
function withVulkanList() {
  const box = withHostPrograms();
  output(["gcc", "-o", box.path("game/list"), `${import.meta.dirname}/vulkan-layers.c`]);
  return box;
}
const DEVICES = "./vulkaninfo --summary 2>/dev/null | grep deviceName";

test("layers keep their order across directories and within one, and so do namesakes", async () => {
  await using box = withVulkanList();
  const bases = [..."fbdace"].map((name) => box.path("data", name));
  for (const [index, base] of bases.entries()) {
    for (const name of [`${index}z`, `${index}a`, "TWIN"]) {
      const more = { description: base, disable_environment: { OFF: "1" }, enable_environment: { ON: "1" } };
      box.write(
        `${base}/vulkan/implicit_layer.d/${name}.json`,
        JSON.stringify(layerFile(`VK_LAYER_I_${name}`, NULL_LAYER, more)),
      );
      box.write(
        `${base}/vulkan/explicit_layer.d/${name}.json`,
        JSON.stringify(layerFile(`VK_LAYER_E_${name}`, NULL_LAYER, { description: base })),
      );
    }
  }
  const XDG_DATA_DIRS = [...bases, "/usr/share"].join(":");
  const chosen = `${bases[1]}/vulkan/explicit_layer.d`;

  expect((await sameInside(box, "./list", { env: { XDG_DATA_DIRS } })).length).toBeGreaterThan(30);
  for (const variable of ["VK_LAYER_PATH", "VK_ADD_LAYER_PATH"]) {
    expect((await sameInside(box, "./list", { env: { [variable]: chosen } })).join()).toContain("VK_LAYER_E_1z");
  }
  const env = { VK_IMPLICIT_LAYER_PATH: `${bases[2]}/vulkan/implicit_layer.d` };
  expect((await sameInside(box, "./list", { env })).join()).not.toContain("device_select");
});

test("hundreds of layers keep their order", async () => {
  await using box = withVulkanList();
  for (let index = 0; index < 300; index++) {
    const manifest = layerFile(`VK_LAYER_MANY_${index}`, NULL_LAYER);
    box.write(`data/vulkan/explicit_layer.d/${index}.json`, JSON.stringify(manifest));
  }

  const found = await sameInside(box, "./list", { env: { XDG_DATA_DIRS: box.path("data") } });

  expect(found.length).toBeGreaterThanOrEqual(300);
});

test("Vulkan drivers are met in the same order, and open by the paths of their manifests", async () => {
  await using box = withHostPrograms();
  const met =
    "VK_LOADER_DEBUG=driver ./vulkaninfo --summary 2>&1 | sed -n 's,.*Found ICD manifest file .*/,,p' | head -8";

  expect(await sameInside(box, met)).toHaveLength(8);
  const chosen = `VK_DRIVER_FILES=/usr/share/vulkan/icd.d/lvp_icd.json ${DEVICES}`;
  expect(await sameInside(box, chosen)).toEqual([expect.stringContaining("llvmpipe")]);
});

test("an override layer finds its components in its own paths", async () => {
  await using box = withVulkanList();
  box.write("sdk/own.json", JSON.stringify(layerFile("VK_LAYER_OWN", NULL_LAYER)));
  const more = {
    component_layers: ["VK_LAYER_OWN"],
    override_paths: [box.path("sdk")],
    disable_environment: { OFF: "1" },
  };
  const override = { file_format_version: "1.2.0", layer: layer("VK_LAYER_LUNARG_override", more) };
  box.write("home/.local/share/vulkan/implicit_layer.d/override.json", JSON.stringify(override));

  const listed = await sameInside(box, "./list", { launch: LAUNCHES["a private home"] });
  expect(listed.join()).toMatch(/^(?=.*VK_LAYER_OWN)(?=.*LUNARG_override)/);
});

for (const [title, launch] of Object.entries(LAUNCHES)) {
  test(`the loader's settings choose and order the layers with ${title}`, async () => {
    await using box = withVulkanList();
    const own = box.write("sdk/own.json", JSON.stringify(layerFile("VK_LAYER_OWN", NULL_LAYER)));
    const explicit = "/usr/share/vulkan/explicit_layer.d";
    const layers = [
      { name: "VK_LAYER_OWN", path: own, control: "auto" },
      { name: "VK_LAYER_MESA_overlay", path: `${explicit}/VkLayer_MESA_overlay.json`, control: "off" },
      { control: "unordered_layer_location" },
      { name: "VK_LAYER_KHRONOS_validation", path: `${explicit}/VkLayer_khronos_validation.json`, control: "on" },
    ];
    const text = JSON.stringify({ file_format_version: "1.0.0", settings_array: [{ layers }] });
    const original = box.write("home/.local/share/vulkan/loader_settings.d/vk_loader_settings.json", text);

    const listed = await sameInside(box, `./list; ${DEVICES}`, { launch });

    expect(listed.join()).toMatch(/^VK_LAYER_OWN.*device_select.*KHRONOS_validation.*llvmpipe/);
    expect(listed.join()).not.toContain("MESA_overlay");
    expect(box.read(original)).toBe(text);
  });
}
