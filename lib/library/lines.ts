import { decode } from "../sys/bytes.ts";

const LINE_FEED = 0x0a;

/** Await it for a list of all lines, or iterate with `for await` to get each as it comes. */
export interface Lines extends Promise<string[]>, AsyncIterable<string> {}

/** Bytes are split before they are decoded, since a chunk may end within a character. */
export async function* splitLines(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncGenerator<string> {
  let pending: Uint8Array[] = [];
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(LINE_FEED); end >= 0; end = chunk.indexOf(LINE_FEED, start)) {
      yield decode(Buffer.concat([...pending, chunk.subarray(start, end)])).replace(/\r$/, "");
      pending = [];
      start = end + 1;
    }
    if (start < chunk.length) pending.push(chunk.subarray(start));
  }
  if (pending.length > 0) yield decode(Buffer.concat(pending));
}

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Nothing is read until it is known which of the two the caller wants. */
export function awaitableLines(lines: AsyncGenerator<string>): Lines {
  let list: Promise<string[]> | undefined;
  const all = (): Promise<string[]> => {
    list ??= collect(lines);
    return list;
  };
  return {
    [Symbol.toStringTag]: "Lines",
    [Symbol.asyncIterator]: () => lines,
    // biome-ignore lint/suspicious/noThenProperty: the lines are meant to be awaited.
    then: (onRead, onFailed) => all().then(onRead, onFailed),
    catch: (onFailed) => all().catch(onFailed),
    finally: (onSettled) => all().finally(onSettled),
  };
}
