// What a library says about itself and about the libraries that it needs.
import { splitPathList } from "../../sys/paths.ts";
import { DT, ElfError, type ElfImage } from "./image.ts";

export interface Linkage {
  readonly soname: string | undefined;
  readonly needed: readonly string[];
  /** Empty where there is a RUNPATH, for the loader then ignores it. */
  readonly rpath: readonly string[];
  readonly runpath: readonly string[] | undefined;
}

export function readLinkage(image: ElfImage): Linkage {
  if (!image.isLibrary) throw new ElfError("it is not a shared library");
  const strings = (tag: number): string[] => image.values(tag).map((index) => image.string(index));
  const needed = strings(DT.NEEDED);
  const soname = strings(DT.SONAME).at(-1);
  const runpath = strings(DT.RUNPATH).at(-1);
  if (runpath !== undefined) return { soname, needed, rpath: [], runpath: splitPathList(runpath) };
  return { soname, needed, rpath: splitPathList(strings(DT.RPATH).at(-1)), runpath: undefined };
}
