// Data follows its library: a driver reads these files from paths that were built into it.
import { dirname } from "../sys/paths.ts";
import type { StackBuilder } from "./builder.ts";
import { placeData } from "./data-links.ts";
import { type Library, prefixOf } from "./libraries/finder.ts";

interface DriverData {
  /** Matches the paths of the libraries that read it. */
  readonly readers: RegExp;
  /** Directories below share/, in the library's prefix or else in /usr. */
  readonly shared?: readonly string[];
  /** NVIDIA's binaries look in /usr/share wherever they are installed. */
  readonly ignoresPrefix?: true;
  /** Files and directories that keep their paths. */
  readonly paths?: (library: Library) => string[];
}

function beside({ path, realPath }: Library, name: string): string[] {
  return [path, realPath].map((file) => `${dirname(file)}/${name}`);
}

/** OpenCL programs are compiled while the game runs, with Clang's headers. */
function clangHeaders(library: Library): string[] {
  const version = /\.so\.(\d+)/.exec(library.realPath)?.[1];
  const homes = ["/usr/lib", `/usr/lib/llvm-${version}/lib`, `/usr/lib64/llvm${version}/lib`];
  return [...beside(library, "clang"), ...homes.map((home) => `${home}/clang`)];
}

const DRIVER_DATA: readonly DriverData[] = [
  { readers: /\/libdrm(_amdgpu)?\.so[^/]*$/, shared: ["libdrm"] },
  {
    readers: /(\/lib((GLX|EGL)_mesa|(Mesa|Rusticl)OpenCL|gallium[^/]*|vulkan_[^/]+)\.so[^/]*|_dri\.so)$/,
    shared: ["drirc.d"],
  },
  {
    readers: /\/lib((GLX|EGL)_nvidia|cuda|nvoptix|nvidia-(ngx|opencl))\.so[^/]*$/,
    shared: ["nvidia"],
    ignoresPrefix: true,
    // Proton takes the DLLs for DLSS from beside the driver.
    paths: (library) => [...beside(library, "nvidia/wine"), "/usr/bin/nvidia-ngx-updater", "/usr/bin/nvidia-smi"],
  },
  {
    readers: /\/lib(Mesa|Rusticl)OpenCL\.so[^/]*$/,
    shared: ["clc"],
    paths: (library) => [...beside(library, "clc"), "/usr/lib/clc", "/usr/include/clc"],
  },
  { readers: /\/libclang-cpp\.so[^/]*$/, paths: clangHeaders },
  { readers: /\/libpocl\.so[^/]*$/, shared: ["pocl"] },
  { readers: /\/iHD_drv_video\.so$/, paths: () => ["/etc/igfx_user_feature.txt", "/etc/igfx_user_feature_next.txt"] },
  {
    readers: /\/libvkbasalt\.so[^/]*$/,
    shared: ["vkBasalt", "reshade"],
    paths: () => ["/etc/vkBasalt.conf", "/etc/vkBasalt", "/opt/reshade"],
  },
  { readers: /\/libMangoHud\.so$/, paths: () => ["/etc/MangoHud.conf"] },
  { readers: /\/liblsfg-vk[^/]*$/, paths: () => ["/etc/lsfg-vk"] },
];
const PCI_IDS = ["/usr/share/misc/pci.ids", "/usr/share/hwdata/pci.ids", "/usr/share/pci.ids"] as const;
const DRIVER_SETTINGS = ["/etc/amd", "/etc/drirc", "/etc/nvidia", "/run/bumblebee.socket"];

function placeShared(stack: StackBuilder, data: DriverData, prefix: string, name: string): void {
  const [usual, own] = [`/usr/share/${name}`, `${prefix}/share/${name}`];
  const source = (data.ignoresPrefix ? [usual, own] : [own, usual]).find((path) => stack.provider.resolve(path));
  if (source !== undefined) for (const path of new Set([source, usual])) placeData(stack, path, source);
}

/** `libraries` are all that were taken from the provider, drivers included. */
export function placeDriverData(stack: StackBuilder, libraries: readonly Library[]): void {
  for (const data of DRIVER_DATA) {
    const readers = libraries.filter(({ path }) => data.readers.test(path));
    for (const prefix of new Set(readers.map(prefixOf))) {
      for (const name of data.shared ?? []) placeShared(stack, data, prefix, name);
    }
    for (const path of new Set(readers.flatMap((library) => data.paths?.(library) ?? []))) placeData(stack, path);
  }
  const pciIds = PCI_IDS.find((path) => stack.provider.locateFile(path));
  if (pciIds !== undefined) for (const path of [PCI_IDS[0], pciIds]) stack.placeIfPresent(path, pciIds);
  for (const path of DRIVER_SETTINGS) placeData(stack, path);
  // The format of udev's database is private to each version of libudev.
  if (libraries.some(({ soname }) => soname === "libudev.so.1")) stack.placeIfPresent("/run/udev");
}
