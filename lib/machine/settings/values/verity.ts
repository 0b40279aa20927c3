// The values of the options for disk images.
import { InvalidValue } from "../../../cli/options.ts";

const BASE64_PREFIX = "base64:";

/** A signature's bytes, or the path of a file that holds them. */
export type SignatureSource = Uint8Array | string;

/** From 128 to 512 bits. */
export function isRootHash(text: string): boolean {
  return /^([\da-f]{2}){16,64}$/i.test(text);
}

export function parseRootHash(text: string): string {
  if (!isRootHash(text)) throw new InvalidValue("it must be an even number of hexadecimal digits, from 32 to 128");
  return text.toLowerCase();
}

/** Strict: Buffer.from would skip what is not base64. Gives `undefined` for that, and for nothing at all. */
export function decodeBase64(text: string): Uint8Array | undefined {
  const compact = text.replace(/\s/g, "");
  return /^[A-Za-z\d+/]{2,}={0,2}$/.test(compact) ? Buffer.from(compact, "base64") : undefined;
}

export function parseRootHashSignature(text: string): SignatureSource {
  const source = text.startsWith(BASE64_PREFIX) ? decodeBase64(text.slice(BASE64_PREFIX.length)) : text;
  if (!source) throw new InvalidValue(`it must be a path, or "${BASE64_PREFIX}" and a signature in base64`);
  return source;
}
