// Reads the numbers and names of a file through one page of memory, since a buffer for each costs more than the read.
import { decodeRange } from "../../sys/bytes.ts";
import { readInto } from "../../sys/descriptors.ts";

const SIZE = 4096;

export interface OpenFile {
  readonly fd: number;
}

/** The part of a file that was read last, which mostly holds what is asked for next. */
export class FileWindow {
  readonly #bytes = Buffer.allocUnsafeSlow(SIZE);
  readonly #view = new DataView(this.#bytes.buffer);
  #file: OpenFile = { fd: -1 };
  #start = 0;
  #length = 0;

  /** Forgets what it holds of another file. Descriptors' numbers are reused, so a file is known by its object. */
  onto(file: OpenFile): this {
    if (file !== this.#file) this.#length = 0;
    this.#file = file;
    return this;
  }

  /** Whether the file is long enough. `size` is at most a page. */
  has(offset: number, size: number): boolean {
    if (offset >= this.#start && offset + size <= this.#start + this.#length) return true;
    if (!Number.isSafeInteger(offset + SIZE)) return false;
    this.#length = 0;
    this.#start = offset;
    this.#length = readInto(this.#file.fd, offset, this.#bytes);
    return size <= this.#length;
  }

  /** Little-endian. Gives `undefined` beyond the end of the file. */
  integer(offset: number, size: 1 | 2 | 4): number | undefined {
    if (!this.has(offset, size)) return undefined;
    const at = offset - this.#start;
    if (size === 4) return this.#view.getUint32(at, true);
    return size === 2 ? this.#view.getUint16(at, true) : this.#view.getUint8(at);
  }

  /** A C string. Gives `undefined` if it has no end within a page. */
  string(offset: number): string | undefined {
    for (let size = 1; size <= SIZE && this.has(offset, size); size++) {
      const at = offset - this.#start;
      if (this.#view.getUint8(at + size - 1) === 0) return decodeRange(this.#bytes, at, at + size - 1);
    }
    return undefined;
  }
}
