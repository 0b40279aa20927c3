// OpenCL's vendors and layers. Each is a text file that holds the name of a library.
import { quote } from "../../cli/quote.ts";
import { splitPathList } from "../../sys/paths.ts";
import { OVERRIDES } from "../stack.ts";
import { readText, warnOfFormat } from "../text-files.ts";
import { type DriverContext, importLibrary } from "./import.ts";

const VENDORS = "/etc/OpenCL/vendors";
const NIXOS_VENDORS = "/run/opengl-driver/etc/OpenCL/vendors";
const IMPORTED = `${OVERRIDES}${VENDORS}`;

/** What the loaders of the container have to ask for: one name for all ABIs, or a path for each. */
function importNamed(context: DriverContext, name: string, subject: string): string[] {
  const { stack, collectors, finders } = context;
  if (!finders.some((finder) => finder.find(name)))
    stack.warn(`Cannot use ${subject}: ${quote(name)}: it was not found`);
  const names = collectors.flatMap((collector) => {
    const library = collector.provider.find(name);
    return (library && importLibrary(collector, name, library, "opencl", "other")) ?? [];
  });
  return [...new Set(names)];
}

function importVendor(context: DriverContext, path: string): string[] {
  const { stack } = context;
  const subject = `the OpenCL driver ${quote(path)}`;
  const name = warnOfFormat(subject, stack.warn, () => readText(stack.provider, path))?.trim();
  const libraries = name && !name.includes("\0") ? importNamed(context, name, subject) : [];
  if (libraries.length > 0 && path.startsWith(`${VENDORS}/`)) stack.replaceWithText(path, `${libraries[0]}\n`);
  return libraries;
}

/** With ocl-icd, OCL_ICD_VENDORS may also name one vendor's file or its library. */
function importVendors(context: DriverContext): string[] {
  const { environment, stack } = context;
  const { provider } = stack;
  const usual = environment.get("OPENCL_VENDOR_PATH") || (provider.resolve(VENDORS) ? VENDORS : NIXOS_VENDORS);
  const chosen = environment.get("OCL_ICD_VENDORS") || usual;
  if (chosen === usual || provider.typeOf(chosen) === "directory") {
    const names = [...provider.entries(chosen).keys()].filter((name) => name.endsWith(".icd"));
    return names.flatMap((name) => importVendor(context, `${chosen}/${name}`));
  }
  if (!chosen.endsWith(".icd")) return importNamed(context, chosen, "OCL_ICD_VENDORS");
  return importVendor(context, chosen.includes("/") ? chosen : `${usual}/${chosen}`);
}

export function importOpenCl(context: DriverContext): void {
  const { stack, environment } = context;
  const libraries = importVendors(context);
  // The loaders take the vendors in the order of readdir(3).
  stack.writeInOrder({ directory: IMPORTED, extension: "icd", contents: libraries.map((library) => `${library}\n`) });
  stack.setList("OCL_ICD_VENDORS", libraries.length > 0 ? [IMPORTED] : []);
  stack.setList("OPENCL_VENDOR_PATH", []);
  for (const variable of ["OCL_ICD_FILENAMES", "OPENCL_LAYERS"]) {
    const names = splitPathList(environment.get(variable));
    stack.setList(
      variable,
      names.flatMap((name) => importNamed(context, name, variable)),
    );
  }
}
