// Where loaders look, and what they make of $LIB, $PLATFORM and $ORIGIN. See ld.so(8).
import { splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import type { Abi } from "../abi.ts";

/** Each distribution builds its own choice into its loader. A library's ELF header tells whether it fits. */
function libNames(abi: Abi): string[] {
  return [`lib/${abi.tuple}`, `lib${abi.bits}`, "lib"];
}

/** The directories that some distribution's loader searches without being told. */
export function standardDirectories(abi: Abi): string[] {
  return libNames(abi).flatMap((name) => [`/${name}`, `/usr/${name}`]);
}

/** Where NixOS, which has no /usr/lib, collects its drivers. */
export function nixosDriverPrefix(abi: Abi): string {
  return abi.bits === 64 ? "/run/opengl-driver" : "/run/opengl-driver-32";
}

function substitute(text: string, token: string, values: readonly string[]): string[] {
  if (!text.includes(token)) return [text];
  const parts = text.split(new RegExp(`\\$(?:\\{${token}\\}|${token}(?!\\w))`));
  return parts.length === 1 ? [text] : values.map((value) => parts.join(value));
}

/** The absolute paths that `text` may stand for, the likeliest first. */
export function expandTokens(text: string, abi: Abi, origin?: string): string[] {
  return substitute(text, "LIB", [...libNames(abi), abi.tuple])
    .flatMap((path) => substitute(path, "PLATFORM", abi.platforms))
    .flatMap((path) => substitute(path, "ORIGIN", origin === undefined ? [] : [origin]))
    .filter((path) => path.startsWith("/"));
}

export function libraryPathOf(environment: Environment, abi: Abi): string[] {
  const list = environment.get("LD_LIBRARY_PATH")?.replaceAll(";", ":");
  return splitPathList(list).flatMap((directory) => expandTokens(directory, abi));
}
