// Drivers that their loaders find by name in a directory: DRI, VA-API, VDPAU and GBM.

import { quote } from "../../cli/quote.ts";
import { dirname, splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import type { StackBuilder } from "../builder.ts";
import { ElfError } from "../elf/image.ts";
import type { Collector } from "../libraries/collector.ts";
import type { LibraryFinder } from "../libraries/finder.ts";
import { expandTokens } from "../libraries/search-path.ts";
import { libraryDirectory, OVERRIDES } from "../stack.ts";

interface DriverKind {
  readonly variable: string;
  readonly names: RegExp;
  /** The libraries beside which the drivers are installed. */
  readonly loaders: readonly string[];
  /** Where they are from there, in the order of the search. */
  readonly subdirectories: readonly string[];
  /** Their place in the overrides. */
  readonly place: string;
}

const VDPAU: DriverKind = {
  variable: "VDPAU_DRIVER_PATH",
  names: /^libvdpau_.+\.so(\.1(\.\d+)*)?$/,
  loaders: ["libvdpau.so.1"],
  subdirectories: ["vdpau"],
  place: "vdpau",
};

const KINDS_WITH_LISTS: readonly DriverKind[] = [
  {
    variable: "LIBGL_DRIVERS_PATH",
    names: /_dri\.so$/,
    loaders: ["libGLX_mesa.so.0", "libEGL_mesa.so.0", "libGL.so.1"],
    subdirectories: ["dri", "xorg/modules/dri"],
    place: "dri",
  },
  {
    variable: "LIBVA_DRIVERS_PATH",
    // As in pressure-vessel, the third-party bridge to NVIDIA's decoder stays out.
    names: /^(?!nvidia_drv_video\.so$).+_drv_video\.so$/,
    loaders: ["libva.so.2", "libva.so.1"],
    // Fedora prefers the builds with patented codecs, and Gentoo has a directory of its own.
    subdirectories: ["dri-nonfree", "dri-freeworld", "dri", "va/drivers"],
    place: "dri",
  },
  {
    variable: "GBM_BACKENDS_PATH",
    names: /_gbm\.so$/,
    loaders: ["libgbm.so.1"],
    subdirectories: ["gbm"],
    place: "gbm",
  },
];

function defaultDirectories(kind: DriverKind, provider: LibraryFinder): string[] {
  const loaders = kind.loaders.flatMap((name) => provider.find(name) ?? []);
  const below = (homes: readonly string[]): string[] =>
    [...new Set(homes)]
      .flatMap((home) => kind.subdirectories.map((subdirectory) => `${home}/${subdirectory}`))
      .filter((directory) => provider.tree.typeOf(directory) === "directory");
  const beside = below(loaders.map(({ realPath }) => dirname(realPath)));
  // The loader may be the runtime's alone, or be installed apart from the drivers.
  return beside.length > 0 ? beside : below(provider.directories);
}

/** Each driver's name with a path at which it may be, in the order of the search. */
function candidates(kind: DriverKind, provider: LibraryFinder, environment: Environment): [string, string][] {
  const chosen = splitPathList(environment.get(kind.variable)).flatMap((path) => expandTokens(path, provider.abi));
  const found = (chosen.length > 0 ? chosen : defaultDirectories(kind, provider)).flatMap((directory) =>
    [...provider.tree.entries(directory).keys()]
      .filter((name) => kind.names.test(name))
      .sort()
      .map((name): [string, string] => [name, `${directory}/${name}`]),
  );
  // libvdpau goes on to ask the loader.
  for (const name of kind === VDPAU ? provider.namesMatching(kind.names) : []) {
    const library = provider.find(name);
    if (library) found.push([name, library.path]);
  }
  return found;
}

/** Gives the directory that the drivers were linked into, if there are any. */
function collectKind(kind: DriverKind, collector: Collector, environment: Environment): string[] {
  const { abi, provider, stack } = collector;
  const directory = `${libraryDirectory(abi.tuple)}/${kind.place}`;
  let count = 0;
  for (const [name, path] of candidates(kind, provider, environment)) {
    const driver = stack.has(`${directory}/${name}`) ? undefined : provider.open(path);
    if (driver instanceof ElfError) stack.warn(`Cannot use ${quote(path)}: ${driver.message}`);
    else if (driver && collector.addDriver(`${directory}/${name}`, driver)) {
      stack.keepPaths(driver);
      count++;
    }
  }
  return count > 0 ? [directory] : [];
}

/** The variable holds one directory for all ABIs, so each ABI's loader is left to fill in its part. */
function collectVdpau(stack: StackBuilder, collectors: readonly Collector[], environment: Environment): void {
  const served = collectors.filter((collector) => collectKind(VDPAU, collector, environment).length > 0);
  for (const { abi } of served) {
    for (const platform of abi.platforms) stack.link(`${OVERRIDES}/lib/platform-${platform}`, abi.tuple);
  }
  stack.setList(VDPAU.variable, served.length > 0 ? [`${OVERRIDES}/lib/platform-\${PLATFORM}/vdpau`] : []);
}

/** OpenCL drivers that open modules from a directory which was built into them. */
const MODULE_DIRECTORIES = [
  ["libMesaOpenCL.so", "gallium-pipe"],
  ["libpocl.so", "pocl"],
] as const;

export function collectDriverModules(collector: Collector): void {
  const { provider, stack, captured, drivers } = collector;
  for (const [stem, subdirectory] of MODULE_DIRECTORIES) {
    const owner = [...captured.values(), ...drivers].find(({ soname }) => soname?.startsWith(stem));
    if (!owner) continue;
    const directory = `${dirname(owner.realPath)}/${subdirectory}`;
    for (const { name } of provider.tree.list(directory)) {
      const module = provider.find(`${directory}/${name}`);
      if (module && collector.captureDependencies(module)) stack.place(module.path, module.realPath);
    }
  }
}

export function collectDirectoryDrivers(
  stack: StackBuilder,
  collectors: readonly Collector[],
  environment: Environment,
): void {
  for (const kind of KINDS_WITH_LISTS) {
    const directories = collectors.flatMap((collector) => collectKind(kind, collector, environment));
    stack.setList(kind.variable, directories);
  }
  collectVdpau(stack, collectors, environment);
}
