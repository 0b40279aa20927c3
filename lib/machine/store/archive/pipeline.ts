// Runs tar and the compressors as filters, and carries bytes between them in a buffer of fixed size.

import { VesselError } from "../../../cli/errors.ts";
import { STATUS_NOT_FOUND } from "../../../plan/command.ts";
import { type ProgramResult, SYSTEM_PATH, startProgram } from "../../../plan/programs.ts";
import type { Step } from "../../../plan/steps.ts";
import { close, POLLIN, POLLOUT, pipe, setNonBlocking } from "../../../sys/descriptors.ts";
import { errnoNumber, SystemError } from "../../../sys/errno.ts";
import type { EventLoop } from "../../../sys/event-loop.ts";
import { MEBIBYTE } from "../../../sys/files.ts";
import type { Environment } from "../../../sys/self.ts";
import { trySyscall } from "../../../sys/syscall.ts";
import { ArchiveProblem } from "./problem.ts";

const F_SETPIPE_SZ = 1031;
const CHUNK_SIZE = MEBIBYTE / 4;
const NOTHING = Buffer.of();

/** With the usual 64 KiB, the programs at both ends would mostly wait for each other. */
export function widePipe(): ReturnType<typeof pipe> {
  const ends = pipe();
  trySyscall("fcntl", ends.writer, F_SETPIPE_SZ, MEBIBYTE);
  return ends;
}

export interface FilterOptions {
  /** The caller's. Only its PATH is used, as variables such as TAR_OPTIONS would change the result. */
  readonly environment: Environment;
  /** The descriptors that become the program's 0, 1 and 2. They are closed here. */
  readonly streams: readonly (number | undefined)[];
  readonly before?: readonly Step[];
}

/** Returns a function that waits for the program. */
export function startFilter(argv: readonly string[], options: FilterOptions): () => ProgramResult {
  const path = [SYSTEM_PATH, options.environment.get("PATH") ?? []].flat().join(":");
  const moves = options.streams.flatMap((from, to) => (from === undefined ? [] : [{ from, to }]));
  try {
    return startProgram(argv, { before: options.before ?? [], environment: new Map([["PATH", path]]), moves });
  } catch (error) {
    if (!(error instanceof VesselError) || error.status !== STATUS_NOT_FOUND) throw error;
    const remedy = `Install the package ${argv[0] === "xz" ? "xz or xz-utils" : argv[0]}`;
    throw new ArchiveProblem("program", `that needs the program ${argv[0]}, which is not installed`, remedy);
  } finally {
    for (const { from } of moves) close(from);
  }
}

/** The first thing that a failed program said. */
export function complaintOf(program: string, { status, errors }: ProgramResult): string {
  // This is how zstd names its input.
  const [first] = errors.trim().replace("/*stdin*\\ :", "zstd:").split("\n");
  return first || `${program} ended with status ${status}`;
}

export interface TransferOptions {
  readonly from: number;
  /** A pipe, which is closed at the end. Without one, or once its reader has gone, the bytes are only looked at. */
  readonly to?: number;
  /** What has been read of `from` already. */
  readonly head?: Buffer;
  /** Where `from` is taken to end, with `head` counted. */
  readonly size?: number | undefined;
  /** The bytes are valid only during the call. */
  readonly onData: (bytes: Buffer) => void;
  /** Called at the end of `from`. It may return bytes to send last. */
  readonly onEnd?: () => Buffer | undefined;
  /** Ends the transfer when the reader of `to` has gone. */
  readonly needsReader?: boolean;
}

export class Transfer {
  isDone = false;
  readonly #loop: EventLoop;
  readonly #options: TransferOptions;
  readonly #buffer = Buffer.allocUnsafe(CHUNK_SIZE);
  #unsent: Buffer = NOTHING;
  #hasReadAll = false;
  #unread: number;

  constructor(loop: EventLoop, options: TransferOptions) {
    this.#loop = loop;
    this.#options = options;
    this.#unread = options.size ?? Number.POSITIVE_INFINITY;
    if (options.to !== undefined) setNonBlocking(options.to);
    this.#accept(options.head ?? NOTHING);
  }

  #accept(bytes: Buffer): void {
    this.#unread -= bytes.length;
    this.#options.onData(bytes);
    this.#unsent = bytes;
    this.#send();
  }

  #receive(): void {
    const size = trySyscall("read", this.#options.from, this.#buffer, Math.min(CHUNK_SIZE, this.#unread));
    if (size > 0) this.#accept(this.#buffer.subarray(0, size));
    else if (size === 0) {
      this.#hasReadAll = true;
      this.#unsent = this.#options.onEnd?.() ?? NOTHING;
      this.#send();
    } else if (size !== -errnoNumber("EAGAIN")) throw new SystemError("read", -size);
  }

  #send(): void {
    const { to, needsReader } = this.#options;
    const size = this.#unsent.length;
    const sent = to === undefined || size === 0 ? size : trySyscall("write", to, this.#unsent, size);
    if (sent >= 0) this.#unsent = this.#unsent.subarray(sent);
    else if (sent === -errnoNumber("EPIPE")) {
      this.#unsent = NOTHING;
      if (needsReader) this.#hasReadAll = true;
    } else if (sent !== -errnoNumber("EAGAIN")) throw new SystemError("write", -sent);
    this.#awaitNext();
  }

  #awaitNext(): void {
    const { from, to } = this.#options;
    this.#loop.unwatch(from);
    if (to !== undefined) this.#loop.unwatch(to);
    if (to !== undefined && this.#unsent.length > 0) this.#loop.watch(to, POLLOUT, () => this.#send());
    else if (!this.#hasReadAll) this.#loop.watch(from, POLLIN, () => this.#receive());
    else {
      if (to !== undefined) close(to);
      this.isDone = true;
    }
  }
}
