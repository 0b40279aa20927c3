// glibc's loader, libraries, modules and locales fit only each other, so they all come from one side.

import { basename, dirname, join } from "../../sys/paths.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import type { StackBuilder } from "../builder.ts";
import type { Collector } from "./collector.ts";
import { LIBC } from "./comparison-rules.ts";
import type { Library, LibraryFinder } from "./finder.ts";
import { prefixOf } from "./finder.ts";
import { standardDirectories } from "./search-path.ts";

export { LIBC };

const MEMBERS = [
  ...["libBrokenLocale.so.1", "libanl.so.1", "libc_malloc_debug.so.0", "libcidn.so.1", "libdl.so.2", "libm.so.6"],
  ...["libmemusage.so", "libmvec.so.1", "libnsl.so.1", "libpcprofile.so", "libpthread.so.0", "libresolv.so.2"],
  ...["librt.so.1", "libthread_db.so.1", "libutil.so.1"],
  ...["compat", "db", "dns", "files", "hesiod"].map((service) => `libnss_${service}.so.2`),
];
const LOCALES = "/usr/lib/locale";
const LOCALE_SOURCES = "/usr/share/i18n";
const PROGRAMS = ["catchsegv", "getconf", "getent", "iconv", "ldd", "locale", "localedef", "pldd", "tzselect", "zdump"];
/** Builds for particular processors lie below the directory that has gconv. */
const HARDWARE_DIRECTORIES = /(\/(cmov|i686|sse2|tls|x86_64|glibc-hwcaps\/[^/]+))+$/;

export interface Glibc {
  readonly libc: Library;
  readonly loader: Library;
}

/** On a system such as NixOS only the RUNPATH of one of the `drivers` leads to it. */
export function findGlibc(provider: LibraryFinder, drivers: readonly string[]): Glibc | undefined {
  let libc = provider.find(LIBC);
  for (const driver of drivers) libc ??= provider.find(LIBC, provider.find(driver));
  if (!libc) return undefined;
  const { loader: wellKnown } = provider.abi;
  const loader = provider.find(join(dirname(libc.realPath), basename(wellKnown))) ?? provider.find(wellKnown);
  return loader && { libc, loader };
}

/** libc has the path built in, and it may be either of these. */
function placeCharacterSets({ abi, provider, runtime, stack }: Collector, libc: Library): void {
  const home = dirname(libc.realPath)
    .replace(HARDWARE_DIRECTORIES, "")
    .replace(/^\/lib/, "/usr/lib");
  const spellings = standardDirectories(abi).filter(
    (path) => path.startsWith("/usr/") && provider.tree.realPath(path) === provider.tree.realPath(home),
  );
  const own = runtime.directories.map((directory) => `${directory}/gconv`).find((path) => runtime.tree.resolve(path));
  for (const path of [home, ...spellings.slice(0, 1)].map((directory) => `${directory}/gconv`)) {
    if (provider.tree.hasEntries(path)) stack.placeIfPresent(path);
    // The runtime's modules are older than this libc, which is better than having none.
    else if (own && !runtime.tree.resolve(path)) stack.link(resolveAllowingMissing(runtime.tree, path).path, own);
  }
}

/** Call this before anything else is collected, since everything depends on it. */
export function collectGlibc(collector: Collector, { libc, loader }: Glibc): void {
  const { abi, provider, runtime, stack } = collector;
  for (const name of [basename(abi.loader), ...MEMBERS]) collector.kept.add(name);
  if (collector.keepsOwn(LIBC, libc) || !collector.force(LIBC, libc)) return;

  const home = dirname(libc.realPath);
  for (const name of MEMBERS) collector.force(name, provider.find(`${home}/${name}`) ?? provider.find(name));
  // libc opens it for international host names.
  collector.offer("libidn2.so.0");
  stack.place(runtime.tree.realPath(abi.loader) ?? abi.loader, loader.realPath);
  placeCharacterSets(collector, libc);
}

/** Some distributions ship these directories empty, and fill them from a package of its own. */
function placeLocaleSources(stack: StackBuilder, prefix: string): void {
  const source = [LOCALE_SOURCES, LOCALE_SOURCES.replace("/usr", prefix)].find((path) => stack.provider.resolve(path));
  if (source === undefined) return;
  const parts = ["locales", "charmaps"];
  const filled = parts.filter((part) => stack.provider.hasEntries(`${source}/${part}`));
  if (filled.length === parts.length) stack.placeIfPresent(LOCALE_SOURCES, source);
  else for (const part of filled) stack.placeIfPresent(`${LOCALE_SOURCES}/${part}`, `${source}/${part}`);
}

/** What all ABIs share. It follows the libc of the ABI that the programs are built for. */
export function placeGlibcFiles(stack: StackBuilder, libc: Library): void {
  const prefix = prefixOf(libc);
  const place = (path: string, directories: readonly string[]): boolean =>
    directories.some((directory) => stack.placeIfPresent(path, `${directory}/${basename(path)}`));
  const programDirectories = [`${prefix}/bin`, "/usr/bin", "/bin", `${prefix}/sbin`, "/sbin", "/usr/sbin"];
  for (const directory of programDirectories) stack.provider.watch(directory);

  place(LOCALES, [dirname(LOCALES), `${prefix}/lib`]);
  placeLocaleSources(stack, prefix);
  // Where the provider lacks a program, the runtime's stays.
  for (const name of PROGRAMS) place(`/usr/bin/${name}`, programDirectories);
  // On Ubuntu, ldconfig is a script around ldconfig.real.
  for (const path of ["/sbin/ldconfig", "/sbin/ldconfig.real"]) place(path, programDirectories);
}
