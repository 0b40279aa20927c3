import { ElfError, inspectElf } from "../../graphics/elf/image.ts";
import { readLinkage } from "../../graphics/elf/linkage.ts";

const ORIGIN = /^\$(ORIGIN\b|\{ORIGIN\})/;

/** Where a library's own search path has the loader look for what it needs: absolute, or relative to the library. */
export function privateDependencies(library: string): string[] {
  const linkage = inspectElf(library, readLinkage);
  if (linkage instanceof ElfError) return [];
  const directories = (linkage.runpath ?? linkage.rpath).map((directory) => directory.replace(ORIGIN, "."));
  return linkage.needed.flatMap((name) =>
    name.startsWith("/") ? [name] : directories.map((directory) => `${directory}/${name}`),
  );
}
