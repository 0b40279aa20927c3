// Libraries that users name themselves, as in LD_PRELOAD.
import type { Environment } from "../sys/self.ts";
import type { Tree } from "../tree/tree.ts";
import { ABIS, type Abi } from "./abi.ts";
import { ElfError, inspectElf } from "./elf/image.ts";
import { LibraryFinder } from "./libraries/finder.ts";

/**
 * The path in `tree` of what this ABI's loader would load for `name`: a bare name, or an absolute
 * path that may hold $LIB and $PLATFORM, with or without braces.
 */
export function findModule(tree: Tree, name: string, abi: Abi, environment: Environment): string | undefined {
  return new LibraryFinder(tree, abi, environment).find(name)?.path;
}

/** Gives `undefined` for anything but an ELF file of one of `ABIS`. */
export function abiOfFile(hostPath: string): Abi | undefined {
  const abi = inspectElf(hostPath, (image) => ABIS.find((known) => image.isOf(known)));
  return abi instanceof ElfError ? undefined : abi;
}
