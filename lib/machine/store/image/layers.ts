// Makes a tree out of an image's layers.

import { Progress } from "../../../cli/progress.ts";
import { quote } from "../../../cli/quote.ts";
import { closing } from "../../../sys/descriptors.ts";
import { makeDirectory } from "../../../sys/files.ts";
import { removeTree } from "../../../sys/remove-tree.ts";
import { compressionOfContent } from "../archive/compression.ts";
import { type ExtractContext, extract } from "../archive/extract.ts";
import { makeHardLinks } from "../archive/hard-links.ts";
import { BLOCK_SIZE } from "../archive/headers.ts";
import { ArchiveProblem } from "../archive/problem.ts";
import { DigestCheck, locateBlob, readStart, verifyBlob } from "./blobs.ts";
import type { ImageFiles } from "./files.ts";
import type { Layer } from "./manifests.ts";
import { mergeLayer } from "./merge.ts";

export interface LayersRequest extends ExtractContext {
  readonly files: ImageFiles;
  /** Two paths on one file system, where nothing is yet. */
  readonly root: string;
  readonly staging: string;
}

function applyLayer(layer: Layer, request: LayersRequest, onProgress: (total: number) => void): void {
  const { files, root, staging } = request;
  const check = new DigestCheck(layer.diffId);
  const listed = new Set<string>();
  const file = locateBlob(files, layer);
  const links = closing(file.open(), (source) =>
    extract({
      ...{ ...request, source, size: file.size, directory: staging, mayLackEnd: true, onProgress },
      onTarData: (bytes) => check.update(bytes),
      onDirectory: (path) => listed.add(path),
    }),
  );
  check.finish("its content");
  mergeLayer(staging, root, listed);
  makeHardLinks(root, links);
  removeTree(staging);
}

function checkAndApply(layer: Layer, request: LayersRequest, onProgress: (total: number) => void): void {
  const { files } = request;
  // The one digest of an uncompressed layer is checked as it is unpacked, which saves reading it twice.
  if (layer.digest !== layer.diffId) verifyBlob(files, layer);
  try {
    applyLayer(layer, request, onProgress);
  } catch (error) {
    if (!(error instanceof ArchiveProblem)) throw error;
    // A wrong digest explains whatever else went wrong.
    const start = readStart(locateBlob(files, layer), BLOCK_SIZE);
    if (!compressionOfContent(start)) verifyBlob(files, { ...layer, digest: layer.diffId });
    throw new ArchiveProblem(error.kind, `in the layer ${quote(layer.path)}, ${error.message}`, error.remedy);
  }
}

export function applyLayers(layers: readonly Layer[], request: LayersRequest): void {
  const sizes = layers.map((layer) => locateBlob(request.files, layer).size);
  const progress = new Progress(
    "Unpacking the layers",
    sizes.reduce((sum, size) => sum + size, 0),
  );
  makeDirectory(request.root);
  let done = 0;
  try {
    for (const [index, layer] of layers.entries()) {
      checkAndApply(layer, request, (total) => progress.update(done + total));
      done += sizes[index] ?? 0;
    }
  } finally {
    progress.finish();
  }
}
