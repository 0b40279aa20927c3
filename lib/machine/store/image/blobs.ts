// The files of a container image, and their digests.

import { createHash, type Hash } from "node:crypto";
import { quote } from "../../../cli/quote.ts";
import { decode } from "../../../sys/bytes.ts";
import { closing, readUpTo } from "../../../sys/descriptors.ts";
import { EventLoop } from "../../../sys/event-loop.ts";
import { MEBIBYTE } from "../../../sys/files.ts";
import { asText, ShapeError } from "../../../sys/json.ts";
import { Transfer } from "../archive/pipeline.ts";
import { ArchiveProblem } from "../archive/problem.ts";
import type { ImageFile, ImageFiles } from "./files.ts";

const LARGEST_DOCUMENT = 16 * MEBIBYTE;
const DIGEST = /^(sha256:[\da-f]{64}|sha512:[\da-f]{128})$/;

/** A file of the image, and what is claimed of it. */
export interface Blob {
  readonly path: string;
  readonly digest?: string | undefined;
  readonly size?: number | undefined;
}

export function asDigest(value: unknown): string {
  if (DIGEST.test(asText(value))) return asText(value);
  throw new ShapeError(`${quote(asText(value))} is not a SHA-256 or SHA-512 digest`);
}

export class DigestCheck {
  readonly #expected: string;
  readonly #algorithm: string;
  readonly #hash: Hash;

  constructor(expected: string) {
    this.#expected = expected;
    this.#algorithm = expected.slice(0, expected.indexOf(":"));
    this.#hash = createHash(this.#algorithm);
  }

  update(bytes: Buffer): void {
    this.#hash.update(bytes);
  }

  /** `what` names the bytes in the error. */
  finish(what: string): void {
    const found = `${this.#algorithm}:${this.#hash.digest("hex")}`;
    if (found !== this.#expected)
      throw new ArchiveProblem("digest", `${what} has the digest ${found}, and should have ${this.#expected}`);
  }
}

/** Gives a file that has the right size. */
export function locateBlob(files: ImageFiles, { path, size }: Blob): ImageFile {
  const file = files(path);
  if (file === undefined) throw new ArchiveProblem("damaged", `it lacks the file ${quote(path)}`);
  const found = file.size;
  if (size === undefined || found === size) return file;
  throw new ArchiveProblem("digest", `its file ${quote(path)} has ${found} bytes, but should have ${size}`);
}

export function verifyBlob(files: ImageFiles, blob: Blob): void {
  if (blob.digest === undefined) return;
  const check = new DigestCheck(blob.digest);
  const file = locateBlob(files, blob);
  closing(file.open(), (from) => {
    const loop = new EventLoop();
    const reading = new Transfer(loop, { from, size: file.size, onData: (bytes) => check.update(bytes) });
    loop.runUntil(() => reading.isDone);
  });
  check.finish(`its file ${quote(blob.path)}`);
}

export function readStart(file: ImageFile, size: number): Buffer {
  return closing(file.open(), (fd) => readUpTo(fd, Math.min(size, file.size)));
}

/** Reads a JSON file, of which `read` takes what it needs. */
export function readDocument<T>(files: ImageFiles, blob: Blob, read: (document: unknown) => T): T {
  const file = locateBlob(files, blob);
  if (file.size > LARGEST_DOCUMENT)
    throw new ArchiveProblem("unsupported", `its file ${quote(blob.path)} is too large`);
  const bytes = readStart(file, file.size);
  const check = blob.digest === undefined ? undefined : new DigestCheck(blob.digest);
  check?.update(bytes);
  check?.finish(`its file ${quote(blob.path)}`);
  try {
    return read(JSON.parse(decode(bytes)));
  } catch (error) {
    // Some runtimes answer deep nesting with a RangeError.
    if (!(error instanceof ShapeError || error instanceof SyntaxError || error instanceof RangeError)) throw error;
    const cause = error instanceof ShapeError ? error.message : "it is not JSON";
    throw new ArchiveProblem("damaged", `its file ${quote(blob.path)} is wrong: ${cause}`);
  }
}
