// Finds the images in an OCI image layout, or in what `docker save` writes.

import { asCount, asList, asObject, asText, isObject, optional, ShapeError } from "../../../sys/json.ts";
import { ArchiveProblem } from "../archive/problem.ts";
import { asDigest, type Blob, readDocument } from "./blobs.ts";
import type { ImageFiles } from "./files.ts";

const NAME_ANNOTATIONS = ["io.containerd.image.name", "org.opencontainers.image.ref.name"];
const INDEX_TYPE = /\.(image\.index\.v1|manifest\.list\.v2)\+json$/;
const MANIFEST_TYPE = /\.(image\.manifest\.v1|manifest\.v2)\+json$/;
/** What BuildKit and containerd mark attestations with. */
const ATTESTATION = { platform: "unknown/unknown", annotation: "io.containerd.manifest.subject" } as const;
/** Docker names a file after its digest in one of three ways: HEX.json, sha256:HEX and blobs/sha256/HEX. */
const DIGEST_IN_PATH = /(?:^|sha256[:/])([\da-f]{64})(?:\.json)?$/;
const MOST_DESCRIPTORS = 10_000;

export type ImageFormat = "oci" | "docker";

export interface Layer extends Blob {
  /** The digest of its uncompressed stream. */
  readonly diffId: string;
}

export interface Image {
  /** As OS/ARCHITECTURE, or with /VARIANT. */
  readonly platform: string | undefined;
  readonly layers: readonly Layer[];
}

/** An image that has not been read yet, since an archive may hold the files of only some. */
export interface ListedImage {
  /** Equal for the entries of one image. */
  readonly id: string;
  readonly names: readonly string[];
  readonly platform: string | undefined;
  read(): Image;
}

interface Descriptor extends Blob {
  readonly digest: string;
  readonly mediaType: string;
  readonly names: readonly string[];
  readonly platform: string | undefined;
  /** Whether it is something about an image, such as a signature, and not an image. */
  readonly isArtifact: boolean;
}

/** Go writes an empty list as null. */
function asItems<T>(value: unknown, asItem: (item: unknown) => T): T[] {
  return asList(value ?? [], asItem);
}

function platformIn(value: unknown): string | undefined {
  if (!isObject(value) || !value.os || !value.architecture) return undefined;
  return [value.os, value.architecture, ...(value.variant ? [value.variant] : [])].map(asText).join("/");
}

function asDescriptor(value: unknown): Descriptor {
  const fields = asObject(value);
  const digest = asDigest(fields.digest);
  const annotations = asObject(fields.annotations ?? {});
  const platform = platformIn(fields.platform);
  return {
    path: `blobs/${digest.replace(":", "/")}`,
    digest,
    size: asCount(fields.size, Number.MAX_SAFE_INTEGER),
    mediaType: optional(fields.mediaType, asText) ?? "",
    names: NAME_ANNOTATIONS.flatMap((key) => optional(annotations[key], asText) ?? []),
    platform,
    isArtifact: platform === ATTESTATION.platform || ATTESTATION.annotation in annotations,
  };
}

function readImage(files: ImageFiles, config: Blob, layers: readonly Blob[]): Image {
  return readDocument(files, config, (document) => {
    const diffIds = asItems(asObject(asObject(document).rootfs).diff_ids, asDigest);
    if (diffIds.length !== layers.length)
      throw new ShapeError(`it has ${diffIds.length} digests for ${layers.length} layers`);
    return {
      platform: platformIn(document),
      layers: layers.map((layer, index) => ({ ...layer, diffId: diffIds[index] ?? "" })),
    };
  });
}

function readManifest(files: ImageFiles, manifest: Descriptor): Image {
  const { config, layers } = readDocument(files, manifest, (document) => ({
    config: asDescriptor(asObject(document).config),
    layers: asItems(asObject(document).layers, asDescriptor),
  }));
  const foreign = layers.find(({ mediaType }) => /\+encrypted$/.test(mediaType) || !/[.]tar\b|^$/.test(mediaType));
  if (foreign) throw new ArchiveProblem("unsupported", `it has a layer of the type ${foreign.mediaType}`);
  return readImage(files, config, layers);
}

function ociImages(files: ImageFiles): ListedImage[] {
  const readIndex = (index: Blob): Descriptor[] =>
    readDocument(files, index, (document) => asItems(asObject(document).manifests, asDescriptor));
  const descriptors = readIndex({ path: "index.json" });
  // The list grows while it is walked, by the entries of each nested index. They go by that index's names.
  for (const index of descriptors) {
    if (descriptors.length > MOST_DESCRIPTORS) throw new ArchiveProblem("unsupported", "it lists too many images");
    if (!INDEX_TYPE.test(index.mediaType)) continue;
    for (const entry of readIndex(index)) descriptors.push({ ...entry, names: [...index.names, ...entry.names] });
  }
  return descriptors
    .filter(({ mediaType, isArtifact }) => !isArtifact && (mediaType === "" || MANIFEST_TYPE.test(mediaType)))
    .map((entry) => ({ ...entry, id: entry.digest, read: () => readManifest(files, entry) }));
}

function asDockerFile(value: unknown): Blob {
  const hex = DIGEST_IN_PATH.exec(asText(value))?.[1];
  return { path: asText(value), digest: hex && `sha256:${hex}` };
}

function dockerImages(files: ImageFiles): ListedImage[] {
  const asImage = (value: unknown): ListedImage => {
    const { Config, Layers, RepoTags } = asObject(value);
    const [config, layers] = [asDockerFile(Config), asItems(Layers, asDockerFile)];
    const image = readImage(files, config, layers);
    return { id: config.digest ?? config.path, names: asItems(RepoTags, asText), ...image, read: () => image };
  };
  return readDocument(files, { path: "manifest.json" }, (document) => asList(document, asImage));
}

export function imageFormatOf(files: ImageFiles): ImageFormat | undefined {
  if (files("oci-layout") || files("index.json")) return "oci";
  return files("manifest.json") ? "docker" : undefined;
}

/** Since version 25 Docker writes both formats at once, and may leave an image without a name out of the index. */
export function listImages(files: ImageFiles): ListedImage[] {
  const images = imageFormatOf(files) === "oci" ? ociImages(files) : [];
  return images.length === 0 && files("manifest.json") ? dockerImages(files) : images;
}
