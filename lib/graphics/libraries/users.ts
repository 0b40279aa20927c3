// What a library's users ask of it, which can matter more than which copy is the newer.
import { basename } from "../../sys/paths.ts";
import { readSymbols, readUndefinedSymbols } from "../elf/exports.ts";
import { type ElfImage, inspectElf } from "../elf/image.ts";
import { readNeededVersions } from "../elf/imports.ts";
import { type LibraryCopy, type LibraryPair, namesIn, outlineOf } from "./compare.ts";
import { PRIVATE_VERSION } from "./comparison-rules.ts";
import type { LibraryFinder } from "./finder.ts";

const PROGRAM_DIRECTORIES = ["/usr/bin", "/bin", "/usr/sbin", "/sbin", "/usr/libexec"];

/** Whether `user` needs a version or a symbol that only the provider's copy has. */
export function needsProviders(user: LibraryCopy, { name, provider, runtime }: LibraryPair): boolean {
  const versions = outlineOf(runtime).versions;
  const needed = namesIn(user, (image) => new Set(readNeededVersions(image, name)));
  if ([...needed].some((version) => !versions.has(version))) return true;
  const unversioned = (copy: LibraryCopy): Set<string> =>
    new Set([...namesIn(copy, readSymbols)].map((symbol) => symbol.replace(/@.*/s, "")));
  const [provided, own] = [unversioned(provider), unversioned(runtime)];
  return [...namesIn(user, readUndefinedSymbols)].some((symbol) => provided.has(symbol) && !own.has(symbol));
}

/** Those named after the library come first, as dbus-send is after libdbus, for one user is often all that is asked for. */
function possibleUsers({ tree, directories }: LibraryFinder, library: string): string[] {
  const stem = /^(?:lib)?([a-z]*)/i.exec(library)?.[1] ?? "";
  const filesIn = (directory: string, depth: number): string[] =>
    [...tree.entries(directory).values()].flatMap(({ name, type }) => {
      if (type === "file") return `${directory}/${name}`;
      return type === "directory" && depth > 0 && name.includes(stem) ? filesIn(`${directory}/${name}`, depth - 1) : [];
    });
  const places = new Set([...PROGRAM_DIRECTORIES.flatMap((path) => tree.realPath(path) ?? []), ...directories]);
  const paths = [...places].flatMap((directory) => filesIn(directory, 1));
  const isNamesake = (path: string): boolean => basename(path).includes(stem);
  return [...paths.filter(isNamesake), ...paths.filter((path) => !isNamesake(path))];
}

/** The runtime's programs and libraries that need a private version which the provider's copy lacks. */
export function* privateUsers(finder: LibraryFinder, { name, provider, runtime }: LibraryPair): Generator<string> {
  const own = [...outlineOf(runtime).versions].filter((version) => PRIVATE_VERSION.test(version));
  const lost = own.filter((version) => !outlineOf(provider).versions.has(version));
  if (lost.length === 0) return;
  const isUser = (image: ElfImage): boolean =>
    image.isOf(finder.abi) && readNeededVersions(image, name).some((version) => lost.includes(version));
  // The files are not noted as inputs, or every launch would check them all.
  for (const path of possibleUsers(finder, name))
    if (inspectElf(finder.tree.hostPath(path), isUser) === true) yield path;
}
