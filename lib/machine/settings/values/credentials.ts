// The values of --set-credential and --load-credential.
import { InvalidValue } from "../../../cli/options.ts";
import { quote } from "../../../cli/quote.ts";
import { encode } from "../../../sys/bytes.ts";

export interface Credential {
  readonly id: string;
  readonly content: Uint8Array;
}

export interface CredentialSource {
  readonly id: string;
  /** A path, or the name of one of our own credentials. */
  readonly source: string;
}

const ESCAPE = /(\\(?:x[\da-fA-F]{2}|[0-3][0-7]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.?))/su;
const ESCAPED_LETTERS = "abfnrtvs\\\"'";
const THEIR_MEANINGS = "\x07\b\f\n\r\t\v \\\"'";
const LAST_CODE_POINT = 0x10ffff;

function splitCredential(text: string, form: string): [id: string, rest: string] {
  const colon = text.indexOf(":");
  if (colon < 0) throw new InvalidValue(`it must have the form ${form}`);
  const id = text.slice(0, colon);
  if (!/^[ -.0-~]{1,255}$/.test(id) || id === "." || id === "..")
    throw new InvalidValue("the id must be a file name of at most 255 printable ASCII characters");
  return [id, text.slice(colon + 1)];
}

function unescapeOne(sequence: string): Uint8Array {
  const letter = sequence.length === 2 ? ESCAPED_LETTERS.indexOf(sequence.charAt(1)) : -1;
  if (letter >= 0) return Buffer.from(THEIR_MEANINGS.charAt(letter));
  if (/^\\\d{3}$/.test(sequence)) return Buffer.of(Number.parseInt(sequence.slice(1), 8));
  const number = Number.parseInt(sequence.slice(2), 16);
  if (!(number <= LAST_CODE_POINT)) throw new InvalidValue(`${quote(sequence)} is not an escape sequence`);
  return sequence[1] === "x" ? Buffer.of(number) : Buffer.from(String.fromCodePoint(number));
}

export function parseCredential(text: string): Credential {
  const [id, escaped] = splitCredential(text, "ID:VALUE");
  const parts = escaped.split(ESCAPE).map((part, index) => (index % 2 === 1 ? unescapeOne(part) : encode(part)));
  return { id, content: Buffer.concat(parts) };
}

export function parseCredentialSource(text: string): CredentialSource {
  const [id, source] = splitCredential(text, "ID:PATH");
  if (source === "") throw new InvalidValue("it must have the form ID:PATH");
  return { id, source };
}
