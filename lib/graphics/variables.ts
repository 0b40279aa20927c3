// The variables that steer the search for drivers. Every launch loads this file, so it stays small.
import { absolutePath } from "../sys/files.ts";
import { splitPathList } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";

/** Lists in which the loaders take a relative path from the working directory. */
const PATH_LISTS = [
  "LD_LIBRARY_PATH",
  "LIBGL_DRIVERS_PATH",
  "LIBVA_DRIVERS_PATH",
  "VDPAU_DRIVER_PATH",
  "GBM_BACKENDS_PATH",
  "VK_DRIVER_FILES",
  "VK_ICD_FILENAMES",
  "VK_ADD_DRIVER_FILES",
  "VK_LAYER_PATH",
  "VK_ADD_LAYER_PATH",
  "VK_IMPLICIT_LAYER_PATH",
  "VK_ADD_IMPLICIT_LAYER_PATH",
  "__EGL_VENDOR_LIBRARY_FILENAMES",
  "__EGL_VENDOR_LIBRARY_DIRS",
  "__EGL_EXTERNAL_PLATFORM_CONFIG_FILENAMES",
  "__EGL_EXTERNAL_PLATFORM_CONFIG_DIRS",
  "XR_RUNTIME_JSON",
  "XR_API_LAYER_PATH",
  "OPENCL_VENDOR_PATH",
];
/** Lists that may also hold bare names, which are searched for. */
const NAME_LISTS = ["OCL_ICD_VENDORS", "OCL_ICD_FILENAMES", "OPENCL_LAYERS"];

/** Every variable that `captureGraphics` reads. */
export const GRAPHICS_VARIABLES: readonly string[] = [
  ...PATH_LISTS,
  ...NAME_LISTS,
  ...["HOME", "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME", "XDG_DATA_DIRS"],
];

function anchored(list: string, keepsNames: boolean): string {
  return splitPathList(list)
    .map((path) => (path.startsWith("/") || (keepsNames && !path.includes("/")) ? path : absolutePath(path)))
    .join(":");
}

/** Those of `GRAPHICS_VARIABLES` that are set, in a form that does not depend on the working directory. */
export function graphicsEnvironment(environment: Environment): Environment {
  const chosen = new Map<string, string>();
  for (const name of GRAPHICS_VARIABLES) {
    const value = environment.get(name);
    if (value === undefined) continue;
    const keepsNames = NAME_LISTS.includes(name);
    chosen.set(name, keepsNames || PATH_LISTS.includes(name) ? anchored(value, keepsNames) : value);
  }
  return chosen;
}
