// How mod.ts hands a command line to the process that it starts. Runtimes cannot pass bytes that are
// not UTF-8 as arguments or variables, and variables such as NODE_OPTIONS are meant for the command
// and not for that process. So both travel over a socket.
import { encode } from "../sys/bytes.ts";

/** Followed by the socket's descriptor. */
export const REQUEST_FLAG = "--request-fd";

/** The number of words, the words, then the variables, each ending in NUL. */
export function encodeRequest(words: readonly string[], variables: readonly string[]): Uint8Array {
  return encode([String(words.length), ...words, ...variables, ""].join("\0"));
}
