// Which graphics drivers the host has for each architecture, found as a launch finds them.

import { ABIS, type Abi } from "../../graphics/abi.ts";
import { libraryNames } from "../../graphics/drivers/import.ts";
import { findInstallableDrivers } from "../../graphics/drivers/installable.ts";
import { type DriverManifest, VULKAN_DRIVER } from "../../graphics/drivers/manifest.ts";
import { type Library, LibraryFinder } from "../../graphics/libraries/finder.ts";
import { graphicsEnvironment } from "../../graphics/variables.ts";
import { listIfPresent } from "../../sys/files.ts";
import { basename } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { canAccess, exists } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import { type Finding, fine, warning } from "./finding.ts";

const GLX_DRIVER = /^libGLX_(?!indirect).*\.so\.0$/;
const REINSTALL = "Reinstall that driver, or remove what is left of it";

/** The first library that `driver` needs, directly or not, and that the loader would not find. */
function missingDependency(finder: LibraryFinder, driver: Library): string | undefined {
  const seen = new Set<string>();
  const queue = [driver];
  for (const requester of queue) {
    for (const name of requester.needed.filter((each) => !seen.has(each))) {
      const library = finder.find(name, requester);
      if (!library) return name;
      seen.add(name);
      queue.push(library);
    }
  }
  return undefined;
}

function checkKind(finder: LibraryFinder, kind: string, names: readonly string[]): Finding[] {
  const topic = `${kind}, ${finder.abi.bits}-bit`;
  const drivers = [...new Set(names)].flatMap((name) => finder.find(name) ?? []);
  const checked = drivers.map((driver) => ({ path: driver.path, missing: missingDependency(finder, driver) }));
  const working = checked.filter(({ missing }) => !missing).map(({ path }) => basename(path));
  const broken = checked.flatMap(({ path, missing }) =>
    missing ? [warning(topic, `${path} needs ${missing}, which is missing`, REINSTALL)] : [],
  );
  const remedy = `Install your distribution's ${finder.abi.bits}-bit ${kind} driver from Mesa or NVIDIA`;
  return [
    working.length > 0 ? fine(topic, working.join(", ")) : warning(topic, "there is no driver", remedy),
    ...broken,
  ];
}

function checkAbi(abi: Abi, host: Tree, manifests: readonly DriverManifest[], environment: Environment): Finding[] {
  if (!exists(abi.loader)) {
    const remedy = `For ${abi.bits}-bit games, install your distribution's ${abi.bits}-bit glibc and graphics drivers`;
    return [warning(`Drivers, ${abi.bits}-bit`, `there is no ${abi.loader}`, remedy)];
  }
  const finder = new LibraryFinder(host, abi, environment);
  const vulkan = manifests
    .filter(({ format }) => format === VULKAN_DRIVER)
    .flatMap((manifest) => libraryNames(manifest, host));
  return [
    ...checkKind(
      finder,
      "OpenGL",
      finder.namesMatching(GLX_DRIVER).filter((name) => finder.isSoname(name)),
    ),
    ...checkKind(finder, "Vulkan", vulkan),
  ];
}

function checkDevices(): Finding {
  const topic = "GPU";
  const renderers = listIfPresent("/dev/dri").filter(({ name }) => name.startsWith("renderD"));
  const devices = [...renderers.map(({ name }) => `/dev/dri/${name}`), ...["/dev/nvidia0"].filter(exists)];
  const usable = devices.filter((path) => canAccess(path, "write"));
  if (usable.length > 0) return fine(topic, usable.join(", "));
  if (devices.length > 0)
    return warning(
      topic,
      `you do not have permission to use ${devices.join(", ")}`,
      'Log in locally, or join the group "render"',
    );
  return warning(
    topic,
    "no device was found in /dev, so games will use software rendering",
    "Install the kernel driver for your graphics card",
  );
}

export function checkDrivers(callerEnvironment: Environment): Finding[] {
  const environment = graphicsEnvironment(callerEnvironment);
  const host = new Tree("/");
  const problems: Finding[] = [];
  const manifests = findInstallableDrivers(
    host,
    environment,
    (text) => void problems.push(warning("Drivers", text, REINSTALL)),
  );
  return [checkDevices(), ...ABIS.flatMap((abi) => checkAbi(abi, host, manifests, environment)), ...problems];
}
