// glibc's loader, libraries, modules and locales fit only each other, so they all come from one side.

import { quote } from "../../cli/quote.ts";
import { basename, dirname, join } from "../../sys/path-names.ts";
import type { StackBuilder } from "../builder.ts";
import { prefixOf } from "../data.ts";
import type { Collector } from "./collector.ts";
import type { Library, LibraryFinder } from "./finder.ts";
import { standardDirectories } from "./search-path.ts";

export const LIBC = "libc.so.6";
const MEMBERS = [
  ...["libBrokenLocale.so.1", "libanl.so.1", "libc_malloc_debug.so.0", "libcidn.so.1", "libdl.so.2", "libm.so.6"],
  ...["libmemusage.so", "libmvec.so.1", "libnsl.so.1", "libpcprofile.so", "libpthread.so.0", "libresolv.so.2"],
  ...["librt.so.1", "libthread_db.so.1", "libutil.so.1"],
  ...["compat", "db", "dns", "files", "hesiod"].map((service) => `libnss_${service}.so.2`),
];
const LOCALE_DATA = ["/usr/lib/locale", "/usr/share/i18n"];
const NEEDED_PROGRAMS = ["ldd", "locale", "localedef"];
const OTHER_PROGRAMS = ["catchsegv", "getconf", "getent", "iconv", "pldd", "tzselect", "zdump"];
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
function placeCharacterSets({ abi, provider, stack }: Collector, libc: Library): void {
  const home = dirname(libc.realPath)
    .replace(HARDWARE_DIRECTORIES, "")
    .replace(/^\/lib/, "/usr/lib");
  const spellings = standardDirectories(abi).filter(
    (path) => path.startsWith("/usr/") && provider.tree.realPath(path) === provider.tree.realPath(home),
  );
  for (const directory of [home, ...spellings.slice(0, 1)]) stack.placeIfPresent(`${directory}/gconv`);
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

/** What all ABIs share. It follows the libc of the ABI that the programs are built for. */
export function placeGlibcFiles(stack: StackBuilder, libc: Library): void {
  const prefix = prefixOf(libc);
  const place = (path: string, directories: readonly string[]): boolean =>
    directories.some((directory) => stack.placeIfPresent(path, `${directory}/${basename(path)}`));
  const programDirectories = [`${prefix}/bin`, "/usr/bin", "/bin", `${prefix}/sbin`, "/sbin", "/usr/sbin"];
  for (const directory of programDirectories) stack.provider.watch(directory);

  for (const path of LOCALE_DATA) place(path, [dirname(path), dirname(path).replace("/usr", prefix)]);
  for (const name of OTHER_PROGRAMS) place(`/usr/bin/${name}`, programDirectories);
  // On Ubuntu, ldconfig is a script around this.
  place("/sbin/ldconfig.real", programDirectories);
  const needed = ["/sbin/ldconfig", ...NEEDED_PROGRAMS.map((name) => `/usr/bin/${name}`)];
  const missing = needed.filter((path) => !place(path, programDirectories)).map((path) => quote(basename(path)));
  if (missing.length > 0) {
    stack.warn(`The graphics provider's glibc comes without ${missing.join(", ")}; the runtime's may not suit it`);
  }
}
