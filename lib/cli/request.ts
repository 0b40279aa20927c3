// How mod.ts hands a command line to the process that it starts. Runtimes cannot pass bytes that are
// not UTF-8 as arguments or variables, and would themselves obey variables such as NODE_OPTIONS and
// files in the working directory, which are meant for the command. So all three travel over a socket.
import { encode, splitOnNul } from "../sys/bytes.ts";

/** Followed by the socket's descriptor. An earlier executable ignores any further words. */
export const REQUEST_FLAG = "--request-fd";
/** Comes next, to ask for the notes of report-format.ts. The descriptor of a spare pipe may follow. */
export const WATCH_FLAG = "--watch";
/** As the request's first word, makes the spare pipe standard output. Otherwise that pipe is closed. */
export const USE_SPARE_FLAG = "--stdout-to-spare";

export interface Request {
  readonly directory: string;
  readonly words: readonly string[];
  /** As NAME=VALUE. */
  readonly variables: readonly string[];
}

/** The directory, the number of words, the words, then the variables, each ending in NUL. */
export function encodeRequest({ directory, words, variables }: Request): Uint8Array {
  return encode([directory, String(words.length), ...words, ...variables, ""].join("\0"));
}

export function decodeRequest(bytes: Uint8Array): Request {
  const [directory = "", count, ...items] = splitOnNul(bytes);
  return { directory, words: items.slice(0, Number(count)), variables: items.slice(Number(count)) };
}
