// The machines that `spawn` finds by name.
import { types } from "node:util";
import { UsageError } from "../cli/errors.ts";
import type { Loss } from "../machine/store/archive/losses.ts";
import { checkOptionsObject, checkPath, checkWord } from "./checks.ts";
import { EXPORT_SPECS, type ExportFlags, IMPORT_SPECS, type ImportFlags } from "./command-options.ts";
import { taskFor } from "./options.ts";
import { perform, type QueryOptions, query } from "./query.ts";
import type { Path } from "./values.ts";

interface StoredMachine {
  readonly name: string;
  /** The path of its tree. */
  readonly path: string;
  /** As its os-release names it. */
  readonly system: string | null;
}

/** What `vessel import --json` prints. */
export interface ImportedMachine extends StoredMachine {
  readonly format: "tar" | "oci" | "docker";
  /** What the caller's ids did not allow. */
  readonly losses: readonly Loss[];
}

/** An item of what `vessel machines --json` prints. */
export interface ListedMachine extends StoredMachine {
  /** A "busy" tree is held by something other than a machine of Vessel's, such as an export. */
  readonly state: "running" | "busy" | "stopped";
  /** Its size on the disk. */
  readonly bytes: number;
}

/** The options of `vessel import`, in camel case. */
export type ImportOptions = ImportFlags &
  QueryOptions & {
    /** The default is the name of the file, or for a stream that of the image or of its system. */
    readonly name?: string | undefined;
  };

/** The options of `vessel machines export`, in camel case. */
export type ExportOptions<Text extends string = never> = ExportFlags<Text> & QueryOptions;

const STANDARD_STREAM = "-";

/** To the library, "-" is a file like any other. */
function fileOperand(value: unknown, what: string): string {
  const path = checkPath(value, what);
  return path === STANDARD_STREAM ? `./${path}` : path;
}

function requireUnlocked(stream: ReadableStream | WritableStream): void {
  if (stream.locked) throw new UsageError("Cannot use the stream: it is in use already");
}

/**
 * Makes a machine out of a tarball or a container image, as `vessel import` does.
 *
 * @example
 * ```ts
 * import { adverb, importMachine, removeMachine, spawn } from "vessel";
 *
 * const tar = adverb(["tar", "--create", "--exclude=./var/cache", "."], { cwd: process.env.TREE, stdout: "pipe" });
 * const { name } = await importMachine(tar.stdout, { name: "example" });
 * console.log(await spawn(["cat", "/etc/debian_version"], { machine: name }).text());
 * await removeMachine(name);
 * ```
 */
export async function importMachine(
  source: Path | Uint8Array | ReadableStream<Uint8Array>,
  options: ImportOptions = {},
): Promise<ImportedMachine> {
  checkOptionsObject(options);
  const { name, ...rest } = options;
  const stream = types.isUint8Array(source) ? new Response(source as Uint8Array<ArrayBuffer>).body : source;
  const from = stream instanceof ReadableStream ? stream : undefined;
  if (from) requireUnlocked(from);
  const file = from ? STANDARD_STREAM : fileOperand(source, "the source");
  const operands = name === undefined ? [file] : [file, checkWord(name, "the option name")];
  return await query(taskFor({ name: ["import", "--json"], specs: IMPORT_SPECS }, operands, rest), rest, { from });
}

/** Lists the machines' trees, as `vessel machines --json` does. */
export async function listMachines(options: QueryOptions = {}): Promise<ListedMachine[]> {
  return await query(taskFor({ name: ["machines", "--json"], specs: {} }, [], options), options);
}

/** Deletes a machine's tree, without asking. One that is in use is refused. */
export async function removeMachine(name: string, options: QueryOptions = {}): Promise<void> {
  const operands = [checkWord(name, "the name")];
  await perform(taskFor({ name: ["machines", "remove", "--yes"], specs: {} }, operands, options), options);
}

/** Writes a machine's tree as a tarball. A stream is closed when the tarball is whole, and aborted if it is not. */
export async function exportMachine<Text extends string = never>(
  name: string,
  destination: Path | WritableStream<Uint8Array>,
  options: ExportOptions<Text> = {},
): Promise<void> {
  const to = destination instanceof WritableStream ? destination : undefined;
  if (to) requireUnlocked(to);
  const operands = [checkWord(name, "the name"), to ? STANDARD_STREAM : fileOperand(destination, "the destination")];
  await perform(taskFor({ name: ["machines", "export"], specs: EXPORT_SPECS }, operands, options), options, { to });
}
