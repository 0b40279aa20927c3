// From Node's streams, which all three runtimes give a child, to bytes and web streams.
import type { Readable } from "node:stream";

const BUFFERED_BYTES = 65_536;

/** A stream that breaks has simply ended: the exit status tells what happened. */
export function ended(stream: Readable | null | undefined): Promise<void> {
  return new Promise((resolve) => {
    if (!stream || stream.destroyed) return resolve();
    for (const event of ["end", "close", "error"]) stream.on(event, () => resolve());
  });
}

/** Buffer.concat may give a view of a pool that holds other data. */
export function joinChunks(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
  return bytes;
}

export async function readAll(stream: Readable | null | undefined): Promise<Uint8Array<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  stream?.on("data", (chunk) => chunks.push(chunk));
  await ended(stream);
  return joinChunks(chunks);
}

/** Node 20's Readable.toWeb buffers without limit, and throws out of the event loop if data follows a cancel. */
export function toWebStream(stream: Readable | null | undefined): ReadableStream<Uint8Array> {
  let isCancelled = false;
  return new ReadableStream<Uint8Array>(
    {
      start(controller): void {
        stream?.on("data", (chunk: Uint8Array) => {
          if (isCancelled) return;
          controller.enqueue(new Uint8Array(chunk));
          if ((controller.desiredSize ?? 0) <= 0) stream.pause();
        });
        void ended(stream).then(() => isCancelled || controller.close());
      },
      pull: (): void => void stream?.resume(),
      cancel(): void {
        isCancelled = true;
        stream?.destroy();
      },
    },
    new ByteLengthQueuingStrategy({ highWaterMark: BUFFERED_BYTES }),
  );
}
