// The files of a container image, and their digests.

import { createHash, type Hash } from "node:crypto";
import { quote } from "../../../cli/quote.ts";
import { decode } from "../../../sys/bytes.ts";
import { closing, O_RDONLY, open } from "../../../sys/descriptors.ts";
import { EventLoop } from "../../../sys/event-loop.ts";
import { readFile } from "../../../sys/files.ts";
import { asText, ShapeError } from "../../../sys/json.ts";
import { requireStatus } from "../../../sys/status.ts";
import { Transfer } from "../archive/pipeline.ts";
import { ArchiveProblem } from "../archive/problem.ts";

const DIGEST = /^(sha256:[\da-f]{64}|sha512:[\da-f]{128})$/;

/** Gives the host's path of a regular file of the image, if there is one. */
export type ImageFiles = (path: string) => string | undefined;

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

/** Gives the host's path of a file that has the right size. */
export function locateBlob(files: ImageFiles, { path, size }: Blob): string {
  const file = files(path);
  if (file === undefined) throw new ArchiveProblem("damaged", `it lacks the file ${quote(path)}`);
  const found = requireStatus(file).size;
  if (size === undefined || found === size) return file;
  throw new ArchiveProblem("digest", `its file ${quote(path)} has ${found} bytes, and its digest is that of ${size}`);
}

export function verifyBlob(files: ImageFiles, blob: Blob): void {
  if (blob.digest === undefined) return;
  const check = new DigestCheck(blob.digest);
  closing(open(locateBlob(files, blob), O_RDONLY), (from) => {
    const loop = new EventLoop();
    const reading = new Transfer(loop, { from, onData: (bytes) => check.update(bytes) });
    loop.runUntil(() => reading.isDone);
  });
  check.finish(`its file ${quote(blob.path)}`);
}

/** Reads a JSON file, of which `read` takes what it needs. */
export function readDocument<T>(files: ImageFiles, blob: Blob, read: (document: unknown) => T): T {
  const bytes = readFile(locateBlob(files, blob));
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
