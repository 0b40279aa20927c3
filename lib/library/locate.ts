// Finds the ways to start Vessel. Nothing here assumes that this file is still where its package put it.
import { fileURLToPath } from "node:url";
import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { basename, join } from "../sys/paths.ts";
import { checkPath } from "./checks.ts";
import type { ProcessOptions } from "./process-options.ts";

/** Defined by the package's build, which puts the whole library into one module. */
declare const IS_PACKAGE: true | undefined;

export interface Way {
  readonly program: string;
  /** Before the words for Vessel. */
  readonly words: readonly string[];
  /** For the program itself. The command's environment travels in the request. */
  readonly variables: Readonly<Record<string, string>>;
  /** A runtime would obey files in the working directory, such as bunfig.toml, so it starts elsewhere. */
  readonly isRuntime: boolean;
}

/** Where libuv looks if there is no PATH. */
const DEFAULT_PATH = "/usr/bin:/bin";
/** In a compiled program, and in Electron, `process.execPath` is the application, which would call us again. */
const RUNTIME_NAME = /^(node|nodejs|bun|deno)([-.\d]|$)/;
/** By these Deno finds its cache, without which it does not start, and the modules in it. */
const DENO_VARIABLES = ["HOME", "XDG_CACHE_HOME", "DENO_DIR", "JSR_URL"];

/** An empty `cwd` means ours, as in child_process. */
export function givenDirectory({ cwd }: ProcessOptions): string {
  return checkPath(cwd ?? "", "the option cwd") || ".";
}

/** It is not normalised, since ".." after a link is for the kernel to follow. */
export function absolute(path: string): string {
  if (path.startsWith("/")) return path;
  return path === "." ? process.cwd() : `${process.cwd()}/${path}`;
}

function executableAt(program: string): Way {
  return { program, words: [], variables: {}, isRuntime: false };
}

function givenWays(options: ProcessOptions): Way[] {
  const name = checkPath(options.executable, "the option executable");
  const searched = name.includes("/") ? [""] : ((options.environment ?? process.env).PATH ?? DEFAULT_PATH).split(":");
  const paths = searched.map((directory) => (directory === "" ? name : join(directory, name)));
  return paths.map((path) =>
    executableAt(path.startsWith("/") ? path : absolute(`${givenDirectory(options)}/${path}`)),
  );
}

/** Gives `undefined` in a bundle, where the files beside this one are somebody else's. */
function ownFiles(): { readonly executable: URL; readonly script: URL } | undefined {
  // A bundle in CommonJS has no URL.
  const own = import.meta.url ?? "";
  if (typeof IS_PACKAGE !== "undefined") {
    if (!own.split("?")[0]?.endsWith("/dist/package/mod.js")) return undefined;
    return { executable: new URL(`./linux-${process.arch}/vessel`, own), script: new URL("./cli.js", own) };
  }
  // JSR serves the same files to npm as JavaScript.
  const extension = /\/lib\/library\/locate\.([jt]s)(\?|$)/.exec(own)?.[1];
  if (extension === undefined) return undefined;
  return { executable: new URL("../../dist/vessel", own), script: new URL(`../../cli.${extension}`, own) };
}

function sourcesAt(script: URL): Way[] {
  if (!RUNTIME_NAME.test(basename(process.execPath))) return [];
  const path = script.protocol === "file:" ? fileURLToPath(script.href) : script.href;
  const way = { program: process.execPath, words: [path], variables: {}, isRuntime: true };
  if (!process.versions.deno) return [way];
  const variables = DENO_VARIABLES.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : []));
  return [{ ...way, words: ["run", "--allow-all", "--quiet", path], variables: Object.fromEntries(variables) }];
}

/** Best first. Whether a program is there and may be run shows only when it is tried. */
export function waysToStart(options: ProcessOptions): Way[] {
  if (options.executable !== undefined) return givenWays(options);
  const files = ownFiles();
  if (!files) return [];
  const executables = files.executable.protocol === "file:" ? [executableAt(fileURLToPath(files.executable.href))] : [];
  return [...executables, ...sourcesAt(files.script)];
}

/** The error for when none of those ways has worked. `cause` is that of the first. */
export function noWayToStart({ executable }: ProcessOptions, cause: Error | undefined): VesselError {
  const details = { code: "START_FAILED", cause } as const;
  if (executable !== undefined)
    return new VesselError(`Cannot start Vessel as ${quote(String(executable))}: ${cause?.message}`, details);
  const reason = cause?.message ?? "this program was bundled or compiled without Vessel's own files";
  const remedy = "Name a vessel executable in the option executable, or keep the package out of the bundle";
  return new VesselError(`Cannot start Vessel: ${reason}`, { ...details, remedy });
}
