import { malformed } from "./errors.ts";

/** An array has one member; a structure, "(", or a dictionary entry, "{", has its fields. */
export interface Type {
  readonly code: string;
  readonly members: readonly Type[];
}

const BASIC_CODES = "ybnqiuxtdhsog";
const LONGEST_SIGNATURE = 255;
/** The specification allows 32 levels of arrays and 32 of structures. Variants count towards the total. */
export const DEEPEST_NESTING = 64;

const ALIGNMENT: Readonly<Record<string, number>> = { y: 1, g: 1, v: 1, n: 2, q: 2, x: 8, t: 8, d: 8, "(": 8, "{": 8 };
const USUAL_ALIGNMENT = 4;

export function alignmentOf(code: string): number {
  return ALIGNMENT[code] ?? USUAL_ALIGNMENT;
}

export function alignUp(offset: number, alignment: number): number {
  return Math.ceil(offset / alignment) * alignment;
}

export function elementOf(array: Type): Type {
  const element = array.members[0];
  if (!element) throw malformed("an array has no type");
  return element;
}

class SignatureParser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** The empty `closer` stands for the end of the text. */
  typesUntil(closer: string): Type[] {
    const types: Type[] = [];
    while (this.#text.charAt(this.#at) !== closer) types.push(this.#type(false));
    this.#at++;
    return types;
  }

  #type(isElement: boolean): Type {
    const code = this.#text.charAt(this.#at++);
    if (code === "v" || (code !== "" && BASIC_CODES.includes(code))) return { code, members: [] };
    if (code === "a") return { code, members: [this.#type(true)] };
    if (code === "(") {
      const members = this.typesUntil(")");
      if (members.length > 0) return { code, members };
    } else if (code === "{" && isElement) {
      const members = this.typesUntil("}");
      if (members.length === 2 && BASIC_CODES.includes(members[0]?.code ?? "v")) return { code, members };
    }
    throw malformed("a signature is not valid");
  }
}

export function parseSignature(signature: string): Type[] {
  if (signature.length > LONGEST_SIGNATURE) throw malformed("a signature is too long");
  return new SignatureParser(signature).typesUntil("");
}

/** The signature of a variant. */
export function parseSingleType(signature: string): Type {
  const types = parseSignature(signature);
  if (!types[0] || types.length > 1) throw malformed("a variant does not hold exactly one value");
  return types[0];
}
