// The machine's real drivers, in a runtime that is older than the machine.
import { expect } from "bun:test";
import { readFileSync, realpathSync } from "node:fs";
import { startDisplay, xServer } from "../support/display.ts";
import {
  BOOKWORM,
  BULLSEYE,
  file,
  program,
  RUNTIME_TREE,
  testNeeding,
  tree,
  userNamespaces,
} from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { buildProbe, LIB, layerFile, lines, output, Root } from "./stand-ins.ts";

const LAVAPIPE = "/usr/share/vulkan/icd.d/lvp_icd.x86_64.json";
const NEEDS = [userNamespaces, file(LAVAPIPE), program("gcc", "glxinfo", "vulkaninfo")];
const test = testNeeding(...NEEDS);
const drawingTest = testNeeding(...NEEDS, xServer);
const PRIVATE_HOME = ["--unshare-home", "--steam-app-id=70"];

/** Gives the output of a launch that must succeed without a warning of ours. */
async function inside(box, script, { options = [], runtime = RUNTIME_TREE, env } = {}) {
  const words = ["wrap", `--runtime=${runtime}`, "--no-generate-locales", ...PRIVATE_HOME, ...options];
  const run = await box.vessel([...words, "--", "sh", "-c", `exec 2>&1; ${script}`], { env });
  expect(run).toMatchObject({ status: 0, stderr: "" });
  return run.stdout;
}

async function outside(box, script, env) {
  return (await box.sh(script, { env })).stdout;
}

/** A program of the machine, for what the runtime has no tool for. It uses the container's libraries. */
function borrow(box, name) {
  box.write(`game/${name}`, readFileSync(Bun.which(name)), 0o755);
}

testNeeding(
  ...NEEDS,
  xServer,
  tree(BULLSEYE),
)("glxinfo reports the host's Mesa, and the runtime's own without a provider", async () => {
  await using box = sandbox();
  const env = await startDisplay(box);
  const script = "glxinfo -B | grep -E 'OpenGL (renderer|version)'";
  const hosts = await outside(box, script, env);

  expect(hosts).toContain("Mesa");
  expect(await inside(box, script, { env })).toBe(hosts);
  expect(await inside(box, script, { env, runtime: `${BULLSEYE}/usr` })).toBe(hosts);
  const own = await inside(box, script, { env, options: ["--graphics-provider="] });
  expect(own).toContain("Mesa 20.3");
  expect(own).not.toBe(hosts);
});

drawingTest("vulkaninfo reports the host's lavapipe, and vkcube draws with it", async () => {
  await using box = sandbox();
  const env = await startDisplay(box);
  const script = "vulkaninfo 2>/dev/null | grep -o 'driverInfo.*' | tr -s ' ' | sort -u";
  const hosts = await outside(box, script, env);

  expect(hosts).toContain("Mesa");
  expect(await inside(box, `vkcube --c 2 >/dev/null 2>&1 && ${script}`, { env })).toBe(hosts);
});

testNeeding(
  ...NEEDS,
  xServer,
  program("eglinfo"),
)("EGL starts the host's driver on X11", async () => {
  await using box = sandbox();
  const env = await startDisplay(box);
  borrow(box, "eglinfo");
  const script = "./eglinfo 2>/dev/null | sed -n '/^X11 platform/,/^$/p'";
  const hosts = await outside(box, script, env);

  expect(hosts).toContain("EGL vendor string: Mesa");
  expect(await inside(box, script, { env })).toBe(hosts);
});

const videoTest = testNeeding(...NEEDS, file(`${LIB}/dri/r600_drv_video.so`), file(`${LIB}/vdpau/libvdpau_r600.so.1`));

videoTest("the host's DRI, VA-API and VDPAU drivers load with all that they need", async () => {
  await using box = sandbox();
  buildProbe(box);
  const drivers = {
    LIBGL_DRIVERS_PATH: "dri/radeonsi_dri.so",
    LIBVA_DRIVERS_PATH: "dri/r600_drv_video.so",
    VDPAU_DRIVER_PATH: "vdpau/libvdpau_r600.so.1",
  };
  const paths = Object.entries(drivers).map(([variable, path]) => `"$${variable}/${path.split("/")[1]}"`);

  expect(lines(await inside(box, `./probe ${paths.join(" ")}`))).toEqual(
    Object.values(drivers).map((path) => `/run/host${realpathSync(`${LIB}/${path}`)}`),
  );
});

testNeeding(...NEEDS, tree(BULLSEYE))(
  "the host's newer glibc comes whole: loader, libraries, character sets and programs",
  async () => {
    await using box = sandbox();
    buildProbe(box);
    const members = ["libc.so.6", "libm.so.6", "libpthread.so.0", "libdl.so.2", "libresolv.so.2", "libnss_files.so.2"];
    const paths = ["/lib64/ld-linux-x86-64.so.2", `${LIB}/gconv`, "/usr/bin/localedef", "/sbin/ldconfig"];
    const tools = "getconf GNU_LIBC_VERSION; printf '\\351\\n' | iconv -f cp1251 -t utf-8";

    expect(lines(await inside(box, `./probe ${members.join(" ")}; realpath ${paths.join(" ")}; ${tools}`))).toEqual([
      ...[...members.map((name) => `${LIB}/${name}`), ...paths].map((path) => `/run/host${realpathSync(path)}`),
      output(["getconf", "GNU_LIBC_VERSION"]).trim(),
      "й",
    ]);
  },
);

testNeeding(
  ...NEEDS,
  xServer,
  tree(BULLSEYE),
  tree(BOOKWORM),
)("an older provider's Mesa draws on the runtime's glibc", async () => {
  await using box = sandbox();
  const env = await startDisplay(box);
  borrow(box, "glxinfo");
  const script = "./glxinfo -B | grep -o 'Mesa [0-9]*\\.[0-9]*' | sort -u; getconf GNU_LIBC_VERSION; ldd ./glxinfo";
  const options = [`--graphics-provider=${BULLSEYE}`];

  const report = await inside(box, script, { env, runtime: BOOKWORM, options });

  expect(lines(report).slice(0, 2)).toEqual(["Mesa 20.3", "glibc 2.36"]);
  expect(report).toContain("libGL.so.1 => /overrides/");
  expect(report).not.toContain("libc.so.6 => /overrides/");
});

const mangoTest = testNeeding(...NEEDS, xServer, file("/usr/share/vulkan/implicit_layer.d/MangoHud.json"));

mangoTest("MangoHud's layer is loaded into a game that asks for it", async () => {
  await using box = sandbox();
  const env = await startDisplay(box);
  const script = "LD_DEBUG=files vkcube --c 2 2>log >&2 && { grep -o 'calling init: .*MangoHud.*' log | sort -u; }";

  expect(await inside(box, script, { env })).toBe("");
  expect(await inside(box, script, { env: { ...env, MANGOHUD: "1" } })).toBe(
    `calling init: /run/host${LIB}/mangohud/libMangoHud.so\n`,
  );
});

mangoTest("MangoHud's OpenGL module is preloaded with the libraries that only the host has", async () => {
  await using box = sandbox();
  const env = await startDisplay(box);
  const options = ["--ld-preload=/usr/$LIB/mangohud/libMangoHud.so"];

  const report = await inside(box, "glxinfo -B >/dev/null && cat /proc/self/maps", { env, options });

  expect(report).toContain(`/run/host${LIB}/mangohud/libMangoHud.so`);
  expect(report).toContain(`/run/host${LIB}/libspdlog.so`);
});

const DEVICE_SELECT = "VkLayer_MESA_device_select";
const LAYER_NAMES = "vulkaninfo 2>/dev/null | grep -o '^VK_LAYER_[A-Za-z_]*'";

/** Installs a real layer in the home as Steam does its overlay, and returns the library's path. */
function installOverlay(box) {
  const library = box.write("home/steam/ubuntu12_64/overlay.so", readFileSync(`${LIB}/lib${DEVICE_SELECT}.so`));
  const manifest = JSON.parse(readFileSync(`/usr/share/vulkan/implicit_layer.d/${DEVICE_SELECT}.json`, "utf8"));
  Object.assign(manifest.layer, { name: "VK_LAYER_VALVE_overlay", library_path: library });
  box.write("home/.local/share/vulkan/implicit_layer.d/overlay.json", JSON.stringify(manifest));
  return library;
}

test("Steam's overlay layer is carried in from the real home, of which nothing else shows", async () => {
  await using box = sandbox();
  const library = installOverlay(box);
  box.write("home/steam/secret", "");
  const script = `LD_DEBUG=files vulkaninfo 2>&1 | grep -o 'calling init: .*/overlay.so' | sort -u; ls ~/steam`;

  expect(lines(await inside(box, script))).toEqual([`calling init: ${library}`, "ubuntu12_64"]);
});

test("a layer that is reached twice through a link, or that the runtime has too, is listed once", async () => {
  await using box = sandbox();
  installOverlay(box);
  box.symlink(".local/share", "home/data");
  box.symlink("overlay.json", "home/.local/share/vulkan/implicit_layer.d/again.json");
  const env = { XDG_DATA_DIRS: `${box.path("home/data")}:/usr/share` };

  for (const options of [[], ["--share-home"]]) {
    const names = lines(await inside(box, LAYER_NAMES, { env, options }));
    expect(names).toEqual(expect.arrayContaining(["VK_LAYER_VALVE_overlay", "VK_LAYER_MESA_device_select"]));
    expect(names).toEqual([...new Set(names)]);
  }
});

test("a layer's library may lie beside its manifest, in a directory that is hidden", async () => {
  await using box = sandbox();
  const directory = "/.local/share/vulkan/explicit_layer.d";
  const home = new Root(box, "home");
  home.library(`${directory}/liblayer.so`, { identity: "layer" });
  home.write(`${directory}/layer.json`, layerFile("VK_LAYER_BESIDE", "./liblayer.so"));
  buildProbe(box);

  const script = `ls ~${directory}; ./probe ~${directory}/liblayer.so`;
  expect(lines(await inside(box, script, { options: ["--share-home"] }))).toEqual(["liblayer.so", "layer"]);
});

test("a host library that is replaced between launches is noticed", async () => {
  await using box = sandbox();
  const home = new Root(box, "home");
  buildProbe(box);
  const env = { LD_LIBRARY_PATH: home.path("/lib") };
  home.library("/lib/libGLX_vendor.so.0", { identity: "first" });
  home.library("/lib/libextra.so.1");
  expect(await inside(box, "./probe libGLX_vendor.so.0", { env })).toBe("first\n");

  home.library("/lib/libGLX_vendor.so.0", { identity: "second", needs: ["libextra.so.1"] });

  expect(await inside(box, "./probe libGLX_vendor.so.0", { env })).toBe("second\n");
});
