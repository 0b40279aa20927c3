// A file is of little use without what it refers to: a manifest's library, a library's own libraries, an include.

import { ABIS } from "../../graphics/abi.ts";
import { decode } from "../../sys/bytes.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { type Exposer, pathFrom } from "./exposer.ts";

/** A file of the host, and the path by which the game will ask for it. */
export interface Reference {
  readonly source: string;
  readonly place: string;
}

export const LIBRARY_NAME = /\.so(\.\d+)*$/;
const LIBRARY_PATH = /"library_path"\s*:\s*"((?:[^"\\]|\\.)*)"/g;
const COMMENT = /^\s*([#;!]|\/\/|<!--)/;
/** A path after a separator, up to a character that settings files do not have in paths. */
const PATH_IN_TEXT = /(?:^|[\s="'<>:,;[])((?:~|%H|\$HOME|\$\{HOME\})?\/[^"'<>:,;\]\r\n]+)/g;
/** As Xlib, ALSA, PulseAudio, GTK, fontconfig and Timidity spell it. */
const INCLUDE = /^\s*(\.?include|@import|source|<)/;
const RELATIVE_INCLUDE = /^\s*(?:\.?include|@import|source)\s*(?:url\()?["']?([\w.][^"');]*)/;
const INCLUDE_DEPTH = 8;
/** MangoHud writes its logs there. */
const OUTPUT_SETTING = /^\s*output_folder\s*=/;
const HOME_PREFIX = /^(~|%H|\$HOME|\$\{HOME\})(?=\/)/;
/** What the loaders of various distributions make of $LIB. */
const LIB_DIRECTORIES = ["lib", "lib32", "lib64", ...ABIS.flatMap(({ tuple }) => [tuple, `lib/${tuple}`])];
const TOKENS = [
  { token: /\$(LIB\b|\{LIB\})/g, values: LIB_DIRECTORIES },
  { token: /\$(PLATFORM\b|\{PLATFORM\})/g, values: ABIS.flatMap(({ platforms }) => platforms) },
];

/** Every path that some loader could make of `path`. */
export function expansionsOf(path: string): string[] {
  if (!path.includes("$")) return [path];
  const expand = (paths: string[], { token, values }: (typeof TOKENS)[number]): string[] =>
    paths.flatMap((each) => values.map((value) => each.replace(token, value)));
  return [...new Set(TOKENS.reduce(expand, [path]))];
}

export function samePlace(path: string): Reference {
  return { source: path, place: path };
}

function besideFile({ source, place }: Reference, path: string): Reference {
  return { source: pathFrom(dirname(source), path), place: pathFrom(dirname(place), path) };
}

export class References {
  readonly #exposer: Exposer;
  readonly #followed = new Set<string>();
  /** Libraries that are out of sight, whose own libraries may be too. */
  readonly #libraries: Reference[] = [];

  constructor(exposer: Exposer) {
    this.#exposer = exposer;
  }

  /** Shows a path, and for a library or a manifest all that it needs. */
  expose(path: string): void {
    if (LIBRARY_NAME.test(path)) this.exposeLibrary(samePlace(path));
    else this.#exposer.expose(path);
    if (path.endsWith(".json")) this.followManifest(samePlace(path));
  }

  /** Code comes with its neighbours, unless they are a whole home or the like. */
  exposeWithNeighbours({ source, place }: Reference): void {
    const exposer = this.#exposer;
    const real = exposer.host.realPath(source);
    if (real === undefined || (source === place && this.#isInSight(source))) return;
    this.#show({ source: dirname(source), place: dirname(place) });
    this.#show({ source, place });
    exposer.expose(dirname(real));
  }

  exposeLibrary(library: Reference): void {
    const { source, place } = library;
    if (this.#exposer.host.typeOf(source) !== "file" || !this.#isFirstTime(`library ${place}`)) return;
    if (source !== place || !this.#isInSight(source)) this.#libraries.push(library);
    this.exposeWithNeighbours(library);
  }

  followManifest({ source, place }: Reference): void {
    for (const [, spelling = ""] of this.#read(source, place).matchAll(LIBRARY_PATH)) {
      // A bare name is for the loader to search for.
      const paths = expansionsOf(spelling.replace(/\\(.)/g, "$1")).filter((path) => path.includes("/"));
      // The Vulkan loader starts from the manifest as it found it, and OpenXR's from where its links lead.
      const starts = new Set([source, this.#exposer.host.realPath(source) ?? source].map(dirname));
      for (const path of paths) {
        for (const start of starts)
          this.exposeLibrary({ source: pathFrom(start, path), place: pathFrom(dirname(place), path) });
      }
    }
  }

  followPaths(file: Reference, depth = INCLUDE_DEPTH): void {
    const lines = this.#read(file.source, file.place).split("\n");
    for (const line of lines.filter((each) => !COMMENT.test(each))) {
      const [, included] = RELATIVE_INCLUDE.exec(line) ?? [];
      const named = included ? [besideFile(file, included)] : this.#pathsIn(line).map(samePlace);
      for (const each of named) this.#followPath(each, line, depth);
    }
  }

  #pathsIn(line: string): string[] {
    const { builder, host } = this.#exposer;
    return [...line.matchAll(PATH_IN_TEXT)].flatMap(([, text = ""]) => {
      const whole = text.trim().replace(HOME_PREFIX, () => builder.home);
      // A space may be part of the path, or end it.
      const path = [whole, whole.replace(/\s.*/, "")].find((each) => host.typeOf(each) !== undefined);
      return path === undefined || dirname(path) === "/" ? [] : [join(path, ".")];
    });
  }

  #followPath(named: Reference, line: string, depth: number): void {
    if (OUTPUT_SETTING.test(line)) this.#exposer.expose(named.source, { isWritable: true, linkDepth: 0 });
    else if (named.source === named.place) this.expose(named.source);
    else this.#show(named);
    if (depth > 0 && INCLUDE.test(line)) this.followPaths(named, depth - 1);
  }

  /** Call this last. Few launches have a library in the home, so the reader of ELF files is loaded late. */
  async exposeDependencies(): Promise<void> {
    if (this.#libraries.length === 0) return;
    const { privateDependencies } = await import("./dependencies.ts");
    for (const library of this.#libraries) {
      for (const path of privateDependencies(library.source)) this.exposeLibrary(besideFile(library, path));
    }
  }

  #isInSight(path: string): boolean {
    const { view } = this.#exposer.builder;
    const found = view.host.resolve(path);
    return found !== undefined && [found, ...found.links].every((each) => view.shows(each.path));
  }

  #show({ source, place }: Reference): void {
    if (source === place) this.#exposer.expose(source);
    else this.#exposer.exposeAt(place, [source]);
  }

  #isFirstTime(key: string): boolean {
    return !this.#followed.has(key) && this.#followed.add(key).has(key);
  }

  #read(source: string, place: string): string {
    const bytes = this.#isFirstTime(`text ${source} ${place}`) ? this.#exposer.host.read(source, MEBIBYTE) : undefined;
    return bytes && !bytes.includes(0) ? decode(bytes) : "";
  }
}
