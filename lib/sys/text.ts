// Text files as people save them.
import { asBuffer, decode } from "./bytes.ts";

export class EncodingError extends Error {}

const BYTE_ORDER_MARK = "\ufeff";

/** Without a mark, UTF-16 shows in the zero half of its first character, which is ASCII in our formats. */
export function utf16Order(bytes: Uint8Array): "little" | "big" | undefined {
  const first = bytes[0];
  const second = bytes[1];
  if (second === undefined || (first === 0 && second === 0)) return undefined;
  if ((first === 0xff && second === 0xfe) || second === 0) return "little";
  return (first === 0xfe && second === 0xff) || first === 0 ? "big" : undefined;
}

export function decodeUtf16(bytes: Uint8Array, order: "little" | "big"): string {
  if (bytes.length % 2 !== 0) throw new EncodingError("it is UTF-16 that stops in the middle of a character");
  const text = (order === "big" ? Buffer.from(bytes).swap16() : asBuffer(bytes)).toString("utf16le");
  if (!text.isWellFormed()) throw new EncodingError("it is damaged UTF-16");
  return text;
}

function refuseLine(text: string, isBad: (line: string) => boolean, problem: string): void {
  if (isBad(text)) throw new EncodingError(`line ${text.split("\n").findIndex(isBad) + 1} ${problem}`);
}

/**
 * Reads UTF-8 or UTF-16, drops a byte order mark, and makes every line end in "\n" alone.
 * A code page cannot be told from its bytes, so that is an `EncodingError`, which names the line.
 */
export function decodeTypedText(bytes: Uint8Array): string {
  const order = utf16Order(bytes);
  const decoded = order ? decodeUtf16(bytes, order) : decode(bytes);
  const text = decoded.slice(decoded.startsWith(BYTE_ORDER_MARK) ? 1 : 0).replace(/\r\n?/g, "\n");
  refuseLine(text, (line) => !line.isWellFormed(), "is not UTF-8; save the file as UTF-8");
  refuseLine(text, (line) => line.includes("\0"), "contains a NUL byte; save the file as UTF-8 text");
  return text;
}
