// Captures the library of a manifest, and words the manifest anew for the container.

import { quote } from "../../cli/quote.ts";
import { basename, dirname } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import type { Tree } from "../../tree/tree.ts";
import { ABIS, type Abi } from "../abi.ts";
import type { StackBuilder } from "../builder.ts";
import { ElfError } from "../elf/image.ts";
import type { Collector } from "../libraries/collector.ts";
import type { Library, LibraryFinder } from "../libraries/finder.ts";
import { libraryDirectory } from "../stack.ts";
import { formatJson } from "../text-files.ts";
import { type DriverManifest, describeManifest, manifestDocument } from "./manifest.ts";

export interface DriverContext {
  readonly stack: StackBuilder;
  readonly environment: Environment;
  /** One for each ABI that both sides have. */
  readonly collectors: readonly Collector[];
  /** The provider's, for all of `ABIS`. */
  readonly finders: readonly LibraryFinder[];
}

export interface ImportedManifest {
  /** Missing where one text serves all ABIs. */
  readonly abi: Abi | undefined;
  readonly text: string;
}

/** What to ask the loader for. Loaders differ on whether a relative path counts from a link or from its target. */
export function libraryNames({ library, path }: DriverManifest, tree: Tree): string[] {
  if (library === undefined) return [];
  if (library.startsWith("/") || !library.includes("/")) return [library];
  return [path, tree.realPath(path) ?? path].map((file) => `${dirname(file)}/${library}`);
}

export function findLibrary(manifest: DriverManifest, finder: LibraryFinder): Library | undefined {
  const { library_arch: bits } = manifest.section;
  if (typeof bits === "string" && bits !== String(finder.abi.bits)) return undefined;
  let library: Library | undefined;
  for (const name of libraryNames(manifest, finder.tree)) library ??= finder.find(name);
  return library;
}

/** A driver for an ABI that the container lacks is no fault. */
function warnIfBroken({ stack, finders }: DriverContext, manifest: DriverManifest): void {
  if (finders.some((finder) => findLibrary(manifest, finder))) return;
  const [name = ""] = libraryNames(manifest, stack.provider);
  const failure = name.includes("/") ? finders.map((finder) => finder.open(name)).find((result) => result) : undefined;
  const isForeign = name.includes("/") && stack.provider.typeOf(name) === "file";
  const cause =
    failure instanceof ElfError
      ? failure.message
      : isForeign
        ? `it is not for ${ABIS.map(({ tuple }) => tuple).join(" or ")}, or not what "library_arch" says`
        : "it was not found";
  stack.warn(`Cannot use ${describeManifest(manifest.format, manifest.path)}: ${quote(name)}: ${cause}`);
}

/** `name` in `directory`, or where that is taken, in a numbered directory below it. */
export function freePath(stack: StackBuilder, directory: string, name: string, number: string): string {
  return stack.has(`${directory}/${name}`) ? `${directory}/${number}/${name}` : `${directory}/${name}`;
}

/** Of equal width, so that names sort as they were found. */
export function numbered<T>(items: readonly T[]): [number: string, item: T][] {
  const width = String(items.length - 1).length;
  return items.map((item, index) => [String(index).padStart(width, "0"), item]);
}

/**
 * Gives what a loader in the container has to ask for in place of `name`, unless the library is of no use.
 * One that is named by its path is linked into `subdirectory` of its ABI's overrides.
 */
export function importLibrary(
  collector: Collector,
  name: string,
  library: Library,
  subdirectory: string,
  number: string,
): string | undefined {
  const { stack, abi, provider } = collector;
  const file = basename(library.path);
  const isPath = name.includes("/");
  const link = freePath(stack, `${libraryDirectory(abi.tuple)}/${subdirectory}`, file, number);
  if (!(isPath ? collector.addDriver(link, library) : collector.force(name, library))) return undefined;
  stack.keepPaths(library);
  if (isPath && provider.find(file)?.realPath === library.realPath) collector.force(file);
  return isPath ? stack.expose(library.realPath) : name;
}

export function importManifest(
  context: DriverContext,
  manifest: DriverManifest,
  subdirectory: string,
  number: string,
): ImportedManifest[] {
  const { collectors } = context;
  const unchanged = (): ImportedManifest[] => [{ abi: undefined, text: formatJson(manifestDocument(manifest)) }];
  const { library: name } = manifest;
  if (name === undefined) return unchanged();

  const found = collectors.flatMap((collector) => {
    const library = findLibrary(manifest, collector.provider);
    return library ? [{ collector, library }] : [];
  });
  if (found.length === 0) warnIfBroken(context, manifest);
  const imported = found.flatMap(({ collector, library }) => {
    const path = importLibrary(collector, name, library, subdirectory, number);
    return path === undefined ? [] : [{ abi: collector.abi, path }];
  });
  if (!name.includes("/")) return imported.length > 0 ? unchanged() : [];
  return imported.map(({ abi, path }) => ({
    abi,
    text: formatJson(manifestDocument(manifest, { path, bits: abi.bits })),
  }));
}

/** Writes the manifests into `directory`, which lists them in this order. Gives those that are of use. */
export function importInOrder(
  context: DriverContext,
  manifests: readonly DriverManifest[],
  directory: string,
  subdirectory: string,
): DriverManifest[] {
  const contents: string[] = [];
  const used = numbered(manifests).flatMap(([number, manifest]) => {
    const imported = importManifest(context, manifest, subdirectory, number);
    for (const { text } of imported) contents.push(text);
    return imported.length > 0 ? [manifest] : [];
  });
  context.stack.writeInOrder({ directory, extension: "json", contents });
  return used;
}
