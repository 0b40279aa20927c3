// The libraries that are looked for by name. Everything else arrives as a dependency or as a driver.
import type { Collector } from "./collector.ts";

/** These belong to the driver, so the runtime's are of no use however new they are. */
const GL_LIBRARIES = [
  ...["libEGL.so.1", "libGL.so.1", "libGLESv1_CM.so.1", "libGLESv2.so.2", "libGLX.so.0", "libGLX_indirect.so.0"],
  ...["libGLdispatch.so.0", "libOpenGL.so.0", "libOpenCL.so.1", "libgbm.so.1", "libglapi.so.0"],
  ...["libEGL_mesa.so.0", "libGLX_mesa.so.0"],
];
const GL_STEMS = ["(EGL|GLX|GLESv1_CM|GLESv2)(_.+)?", "GL", "GLdispatch", "OpenGL", "OpenCL"];

const MESA_STEMS = ["gbm", "glapi", "gallium[-_].+", "(Mesa|Rusticl)OpenCL"];

/** NVIDIA's driver opens most of its parts by name. Those of its settings program would bring in GTK. */
const NVIDIA_STEMS = [
  ...["vdpau_nvidia", "XNVCtrl", "cuda", "cudadebugger", "glx", "nvcuvid", "nvoptix"],
  "nvidia-(?!gtk|wayland-client|container).+",
];
/** What AMD's and Intel's drivers for computing and video open by name, or games open to reach them. */
const AMD_STEMS = ["amfrt(32|64)", "amdenc(32|64)", "amdocl.*", "amd_comgr(32)?", "amdhip64", "hsa-runtime64"];
const INTEL_STEMS = ["igc", "igdfcl", "iga(32|64)", "igfxcmrt", "mfx-gen", "mfxhw(32|64)", "ze_(loader|intel_gpu)"];
/** Their names end in the version of the kernel module. */
const NVIDIA_PRIVATE_PARTS = ["eglcore", "glcore", "glsi", "glvkspirv", "gpucomp", "rtcore", "tls", "vulkan-producer"];

const DRIVER_STEMS = [...GL_STEMS, ...MESA_STEMS, ...NVIDIA_STEMS, ...AMD_STEMS, ...INTEL_STEMS];
const DRIVER_LIBRARY = new RegExp(`^lib(${DRIVER_STEMS.join("|")})\\.so(\\.|$)`);

/** Loaders and kernel interfaces, which work with any driver that is no newer than they are. */
const SHARED_LIBRARIES = [
  ...["libvulkan.so.1", "libvdpau.so.1", "libtxc_dxtn.so"],
  ...["libva", "libva-drm", "libva-glx", "libva-x11"].flatMap((stem) => [`${stem}.so.1`, `${stem}.so.2`]),
  ...["libdrm.so.2", "libdrm_nouveau.so.2", "libdrm_tegra.so.0"],
  ...["amdgpu", "etnaviv", "freedreno", "intel", "radeon"].map((chip) => `libdrm_${chip}.so.1`),
];
const UDEV_LIBRARIES = ["libudev.so.1", "libudev.so.0"];

/** SONAMEs, and the other names of the same files, such as libcuda.so. A leftover of an older version has none. */
function driverNames({ provider }: Collector): string[] {
  const names = provider.namesMatching(DRIVER_LIBRARY);
  const sonames = names.filter((name) => provider.isSoname(name));
  const files = new Set(sonames.flatMap((name) => provider.find(name)?.realPath ?? []));
  // Only NVIDIA's parts ask for each other by their full versions.
  const others = names.filter((name) => /\.so$|nv|cuda/.test(name));
  return [...sonames, ...others.filter((name) => files.has(provider.find(name)?.realPath ?? ""))];
}

export function collectWanted(collector: Collector, nvidiaVersion: string | undefined): void {
  const { provider } = collector;
  const versioned = nvidiaVersion ? NVIDIA_PRIVATE_PARTS.map((part) => `libnvidia-${part}.so.${nvidiaVersion}`) : [];
  for (const name of new Set([...GL_LIBRARIES, ...driverNames(collector), ...versioned])) {
    const library = collector.force(name) && collector.captured.get(name);
    if (library) collector.stack.keepPaths(library);
  }
  for (const name of SHARED_LIBRARIES) collector.offer(name);
  // People link libudev.so.0 to libudev.so.1 for old programs, although the two are not compatible.
  for (const name of UDEV_LIBRARIES) if (provider.find(name)?.soname === name) collector.offer(name);
}

export function collectForPreloads(collector: Collector, paths: readonly string[]): void {
  for (const module of paths.flatMap((path) => collector.provider.find(path) ?? [])) {
    collector.captureDependencies(module);
    // GameMode's module opens its client library only when it runs.
    if (module.soname === "libgamemodeauto.so.0") collector.offer("libgamemode.so.0");
  }
}

/** Libraries that share private structures with one that may have come along as a dependency. */
export function collectCompanions(collector: Collector): void {
  if (collector.captured.has("libxkbcommon.so.0")) collector.offer("libxkbcommon-x11.so.0");
}
