// NVIDIA's driver, played by stand-ins with its names and its layout.
import { expect } from "bun:test";
import { program, testNeeding, userNamespaces } from "../support/needs.ts";
import { eglDriver, LIB, lines, standIns, standInTest as test, vulkanDriver } from "./stand-ins.ts";

const VERSION = "550.67";

function installDriver(provider) {
  const library = (name, soname, needs) =>
    provider.library(`${LIB}/${name}.so.${VERSION}`, { identity: name, soname: `${name}.so.${soname}`, needs });
  const linked = (name, major, needs) => {
    library(name, major, needs);
    provider.symlink(`${name}.so.${VERSION}`, `${LIB}/${name}.so.${major}`);
  };
  for (const name of ["libnvidia-glcore", "libnvidia-glvkspirv", "libnvidia-gtk3"]) library(name, VERSION);
  linked("libGLX_nvidia", 0, [`libnvidia-glcore.so.${VERSION}`]);
  linked("libEGL_nvidia", 0);
  for (const name of ["libcuda", "libnvidia-allocator", "libvdpau_nvidia"]) linked(name, 1);
  provider.symlink("../libnvidia-allocator.so.1", `${LIB}/gbm/nvidia-drm_gbm.so`);
  provider.library(`${LIB}/dri/nvidia_drv_video.so`);
  provider.write("/etc/vulkan/icd.d/nvidia_icd.json", vulkanDriver("libGLX_nvidia.so.0"));
  provider.write("/usr/share/glvnd/egl_vendor.d/10_nvidia.json", eglDriver("libEGL_nvidia.so.0"));
  provider.write("/usr/share/nvidia/profiles-rc", "profiles\n");
}

for (const cache of ["with", "without"]) {
  test(`NVIDIA's libraries, backends and data are all there ${cache} an ld.so.cache`, async () => {
    await using scene = standIns();
    installDriver(scene.provider);
    if (cache === "with") scene.provider.ldconfig(LIB);

    const script = `
      ./probe libGLX_nvidia.so.0 libEGL_nvidia.so.0 libcuda.so.1 libnvidia-glvkspirv.so.${VERSION}
      ./probe "$GBM_BACKENDS_PATH/nvidia-drm_gbm.so" "$VDPAU_DRIVER_PATH/libvdpau_nvidia.so.1"
      ./probe libnvidia-gtk3.so.${VERSION}
      cat /usr/share/nvidia/profiles-rc
      echo "$VK_DRIVER_FILES \${LIBVA_DRIVERS_PATH-unset}"`;
    expect(await scene.inside(script)).toEqual([
      ...["libGLX_nvidia", "libEGL_nvidia", "libcuda", "libnvidia-glvkspirv", "libnvidia-allocator", "libvdpau_nvidia"],
      expect.stringContaining("failed: libnvidia-gtk3"),
      "profiles",
      "/overrides/share/vulkan/icd.d/nvidia_icd.json unset",
    ]);
  });
}

test("a leftover NVIDIA library that lacks a dependency is a warning, and the other drivers work", async () => {
  await using scene = standIns();
  const { provider } = scene;
  provider.library(`${LIB}/libGLX_nvidia.so.0`, { needs: ["libextra.so.1", "libnvidia-tls.so.390.1"] });
  provider.write("/etc/vulkan/icd.d/nvidia_icd.json", vulkanDriver("libGLX_nvidia.so.0"));
  provider.library(`${LIB}/libextra.so.1`);
  provider.library(`${LIB}/libGLX_mesa.so.0`);

  const run = await scene.sh("echo ${VK_DRIVER_FILES-unset}; cd /overrides/lib/x86_64-linux-gnu; ls -d lib*");

  expect(lines(run.stdout)).toEqual(["unset", "libGLX_mesa.so.0"]);
  expect(lines(run.stderr)).toEqual([
    expect.stringContaining('libGLX_nvidia.so.0": it needs "libnvidia-tls.so.390.1"'),
  ]);
});

const moduleTest = testNeeding(userNamespaces, program("gcc", "ldd", "ldconfig", "unshare", "mount"));

moduleTest("the kernel module names private libraries, and nvidia_uvm is loaded only when it is missing", async () => {
  await using scene = standIns();
  const { provider, box } = scene;
  provider.library(`${LIB}/libnvidia-rtcore.so.${VERSION}`, { identity: "rtcore", soname: "librtcore.so" });
  box.write("modules/nvidia/version", `${VERSION}\n`);
  box.write("bin/nvidia-modprobe", `#!/bin/sh\necho "$*" >>${box.path("calls")}\nexit 1\n`, 0o755);
  const mount = `mount --bind ${box.path("modules")} /sys/module && exec "$@"`;
  const before = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"];
  const name = `libnvidia-rtcore.so.${VERSION}`;

  expect(await scene.load([name])).toEqual([expect.stringContaining("failed")]);
  expect(await scene.load([name], { before })).toEqual(["rtcore"]);
  box.mkdir("modules/nvidia_uvm");
  expect(await scene.load([name], { before })).toEqual(["rtcore"]);
  expect(box.read("calls")).toBe("-u -c=0\n");
});
