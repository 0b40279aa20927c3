// Gathers what an image is to be checked against: from options, extended attributes and files beside it.
import { quote } from "../../cli/quote.ts";
import { decodeCString } from "../../sys/bytes.ts";
import { orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, readFile } from "../../sys/files.ts";
import { asText, readJsonObject } from "../../sys/json.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { decodeTypedText } from "../../sys/text.ts";
import { decodeBase64, isRootHash, type SignatureSource } from "../settings/values/verity.ts";
import type { Disk } from "./disk.ts";
import { ImageProblem } from "./errors.ts";

const LONGEST_HASH_FILE = 4096;
const LARGEST_SIGNATURE = 4 * MEBIBYTE;

export type VerityRole = "root" | "usr";

export interface VerityOptions {
  readonly rootHash: string | undefined;
  readonly rootHashSig: SignatureSource | undefined;
  readonly verityData: string | undefined;
}

/** Both parts may still come from a signature partition. */
export interface Expectation {
  readonly hash?: string | undefined;
  readonly signature?: Uint8Array | undefined;
}

export interface Expectations extends Readonly<Record<VerityRole, Expectation>> {
  /** A file with the hash tree of an image that has no partition table. */
  readonly hashTree: { readonly path: string; readonly isRequested: boolean } | undefined;
}

/** A dangling link counts: it stands for a check that somebody wanted. */
function sideFile(image: string, suffix: string): string | undefined {
  const path = image.replace(/\.raw$/, "") + suffix;
  return linkStatusOf(path) ? path : undefined;
}

function readSideFile(path: string, limit: number): Buffer {
  const bytes = orUndefined(() => readFile(path, limit), "EFBIG", "EISDIR");
  if (bytes?.length) return bytes;
  throw new ImageProblem("verity", `${quote(path)} is not a file of 1 to ${limit} bytes`);
}

function parseHash(bytes: Uint8Array, source: string): string {
  const text = decodeTypedText(bytes).trim();
  if (isRootHash(text)) return text.toLowerCase();
  throw new ImageProblem("verity", `${source} does not contain a root hash in hexadecimal`);
}

function storedHash(image: string, role: VerityRole): string | undefined {
  const name = `user.verity.${role}hash`;
  const value = Buffer.alloc(LONGEST_HASH_FILE);
  const size = orUndefined(() => syscall("getxattr", image, name, value, value.length), "ENODATA", "EOPNOTSUPP");
  if (size !== undefined) return parseHash(value.subarray(0, size), `its attribute ${name}`);
  const path = sideFile(image, `.${role}hash`);
  return path === undefined ? undefined : parseHash(readSideFile(path, LONGEST_HASH_FILE), quote(path));
}

function expectationFor(image: string, role: VerityRole, given?: string, source?: SignatureSource): Expectation {
  const hash = given ?? storedHash(image, role);
  const signature = source ?? (hash === undefined ? undefined : sideFile(image, `.${role}hash.p7s`));
  return { hash, signature: typeof signature === "string" ? readSideFile(signature, LARGEST_SIGNATURE) : signature };
}

export function gatherExpectations(image: string, options: VerityOptions): Expectations {
  const path = options.verityData ?? sideFile(image, ".verity");
  return {
    root: expectationFor(image, "root", options.rootHash, options.rootHashSig),
    usr: expectationFor(image, "usr"),
    hashTree: path === undefined ? undefined : { path, isRequested: options.verityData !== undefined },
  };
}

/** A signature partition holds a JSON object, padded with NUL. */
export function readSignaturePartition(partition: Disk, role: VerityRole): Expectation {
  const json = decodeCString(partition.read(0, Math.min(partition.size, LARGEST_SIGNATURE)));
  const [hash = "", encoded = ""] =
    readJsonObject(json, (fields) => [fields.rootHash, fields.signature].map(asText)) ?? [];
  const signature = decodeBase64(encoded);
  if (isRootHash(hash) && signature) return { hash: hash.toLowerCase(), signature };
  const message = `its ${role}-verity-sig partition does not contain JSON with a "rootHash" and a "signature"`;
  throw new ImageProblem("verity", message);
}
