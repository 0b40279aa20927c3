// Libraries that are chosen by a variable which holds one path only, and so need a link for each ABI.
import { log } from "../cli/log.ts";
import { ABIS } from "../graphics/abi.ts";
import type { Environment } from "../sys/self.ts";
import type { AbiLinks, LinkedVariables } from "./abi-links.ts";

export interface LibrarySearch {
  readonly overrides: string | undefined;
  /** Whether the command will find a file at this path. */
  exists(path: string): boolean;
}

function wantedSdlLibraries(environment: Environment): (readonly [variable: string, file: string])[] {
  const flags = environment.get("STEAM_COMPAT_FLAGS")?.split(",") ?? [];
  const choice = (version: number): string | undefined =>
    environment.get(`STEAM_COMPAT_RUNTIME_SDL${version}`) ||
    (flags.includes(`runtime-sdl${version}`) ? "1" : undefined);
  return [
    ...(choice(2) === "1" ? [["SDL_DYNAMIC_API", "libSDL2-2.0.so.0"] as const] : []),
    ...(choice(2) === "sdl2-compat" ? [["SDL_DYNAMIC_API", "sdl2-compat/libSDL2-2.0.so.0"] as const] : []),
    ...(choice(3) === "1" ? [["SDL3_DYNAMIC_API", "libSDL3.so.0"] as const] : []),
  ];
}

/** Returns the link's name if any ABI has the file. */
function linkFirstFound(
  file: string,
  prefixes: readonly string[],
  search: LibrarySearch,
  links: AbiLinks,
): string | undefined {
  const name = file.replace(/.*\//, "");
  const linkedAbis = ABIS.filter((abi) => {
    const found = prefixes.map((prefix) => `${prefix}/lib/${abi.tuple}/${file}`).find(search.exists);
    return found !== undefined && links.add(abi, name, found);
  });
  return linkedAbis.length > 0 ? name : undefined;
}

/** Has a game that brings an old SDL of its own hand over to the runtime's, where Steam asks for that. */
export function linkSdl(
  environment: Environment,
  search: LibrarySearch,
  links: AbiLinks,
  linked: LinkedVariables,
): void {
  const prefixes = search.overrides === undefined ? ["/usr"] : [search.overrides, "/usr"];
  for (const [variable, file] of wantedSdlLibraries(environment)) {
    if (environment.has(variable)) continue;
    const link = linkFirstFound(file, prefixes, search, links);
    if (link) linked.set(variable, [{ link }]);
    else log.warning(`Cannot use the runtime's ${file}: there is none`);
  }
}

export function linkVdpau(search: LibrarySearch, links: AbiLinks, linked: LinkedVariables): void {
  const link = search.overrides !== undefined && linkFirstFound("vdpau", [search.overrides], search, links);
  if (link) linked.set("VDPAU_DRIVER_PATH", [{ link }]);
}
