// Data follows its library: a driver reads these files from paths that were built into it.
import type { StackBuilder } from "./builder.ts";
import type { Library } from "./libraries/finder.ts";

interface DataDirectory {
  /** Below share/. */
  readonly name: string;
  /** Matches the paths of the libraries that read it. */
  readonly readers: RegExp;
  /** NVIDIA's binaries look in /usr/share wherever they are installed. */
  readonly ignoresPrefix?: true;
}

const DATA_DIRECTORIES: readonly DataDirectory[] = [
  { name: "libdrm", readers: /\/libdrm(_amdgpu)?\.so[^/]*$/ },
  { name: "drirc.d", readers: /(\/lib(GLX|EGL)_mesa\.so[^/]*|\/libvulkan_[^/]+\.so|_dri\.so)$/ },
  { name: "nvidia", readers: /\/libGLX_nvidia\.so[^/]*$/, ignoresPrefix: true },
];
const PCI_IDS = ["/usr/share/misc/pci.ids", "/usr/share/hwdata/pci.ids", "/usr/share/pci.ids"] as const;
const DRIVER_SETTINGS = ["/etc/amd", "/etc/drirc", "/etc/nvidia", "/run/bumblebee.socket"];

/** What comes before the last directory named lib, lib32 or lib64. */
export function prefixOf(library: Library): string {
  return /^(.*)\/lib(32|64)?\//s.exec(library.realPath)?.[1] || "/usr";
}

function placeDataDirectory(stack: StackBuilder, data: DataDirectory, libraries: readonly Library[]): void {
  const usual = `/usr/share/${data.name}`;
  for (const prefix of new Set(libraries.filter(({ path }) => data.readers.test(path)).map(prefixOf))) {
    const own = `${prefix}/share/${data.name}`;
    const source = (data.ignoresPrefix ? [usual, own] : [own, usual]).find((path) => stack.provider.resolve(path));
    if (source === undefined) continue;
    stack.placeIfPresent(source);
    stack.placeIfPresent(usual, source);
  }
}

/** `libraries` are all that were taken from the provider, drivers included. */
export function placeDriverData(stack: StackBuilder, libraries: readonly Library[]): void {
  for (const data of DATA_DIRECTORIES) placeDataDirectory(stack, data, libraries);
  const pciIds = PCI_IDS.find((path) => stack.provider.locateFile(path));
  if (pciIds !== undefined) for (const path of [PCI_IDS[0], pciIds]) stack.placeIfPresent(path, pciIds);
  for (const path of DRIVER_SETTINGS) stack.placeIfPresent(path);
  // The format of udev's database is private to each version of libudev.
  if (libraries.some(({ soname }) => soname === "libudev.so.1")) stack.placeIfPresent("/run/udev");
}
