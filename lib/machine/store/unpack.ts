// The worker's part of an import: from an archive or an image's directory to a tree in the draft.

import { log } from "../../cli/log.ts";
import { Progress } from "../../cli/progress.ts";
import { AT_FDCWD, STDIN } from "../../sys/descriptors.ts";
import { listDirectory, rename } from "../../sys/files.ts";
import type { IdMaps } from "../../sys/id-maps.ts";
import { join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import type { Environment } from "../../sys/self.ts";
import { descriptorStatus } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { readOsRelease } from "../../tree/os-release.ts";
import { Tree } from "../../tree/tree.ts";
import { openUpTop } from "../root/top-mode.ts";
import { type ExtractContext, extract } from "./archive/extract.ts";
import { makeHardLinks } from "./archive/hard-links.ts";
import { type Loss, Losses } from "./archive/losses.ts";
import { ArchiveProblem, usingArchive } from "./archive/problem.ts";
import type { ImageChoice } from "./image/choose.ts";
import { filesInArchive, filesOnDisk, type ImageFiles, SYSTEM_DIRECTORIES } from "./image/files.ts";
import type { ImageFormat } from "./image/manifests.ts";

export interface UnpackRequest extends ImageChoice {
  /** Starts each error. */
  readonly action: string;
  /** Names the archive beside its progress. */
  readonly label: string;
  /** The directory of an image. Without one, standard input is an archive. */
  readonly layout: string | undefined;
  /** The one directory that can be written to, and the path in it that the tree is to have. */
  readonly draft: string;
  readonly root: string;
  readonly ids: IdMaps;
  readonly isRootless: boolean;
}

export interface Unpacked {
  readonly format: "tar" | ImageFormat;
  /** The name that the image has in its archive. */
  readonly ref: string | undefined;
  readonly losses: readonly Loss[];
}

function requireContent(directory: string): void {
  if (listDirectory(directory).length === 0) throw new ArchiveProblem("unsupported", "it contains no files");
}

function unpackArchive(directory: string, label: string, context: ExtractContext): void {
  const { type, size } = descriptorStatus(STDIN);
  const progress = new Progress(`Unpacking ${label}`, type === "file" ? size : undefined);
  try {
    const onProgress = (total: number): void => progress.update(total);
    makeHardLinks(directory, extract({ ...context, source: STDIN, directory, onProgress }));
    requireContent(directory);
  } finally {
    progress.finish();
  }
}

/** Gives `undefined` if the files are not those of an image. */
async function unpackImage(
  files: ImageFiles,
  request: UnpackRequest,
  environment: Environment,
): Promise<Unpacked | undefined> {
  const { imageFormatOf, listImages } = await import("./image/manifests.ts");
  const { chooseImage, isOnPlatform, noImageFor, OWN_PLATFORM } = await import("./image/choose.ts");
  const { applyLayers } = await import("./image/layers.ts");
  const format = imageFormatOf(files);
  if (!format) return undefined;
  return usingArchive(request.action, "IMPORT_FAILED", () => {
    const chosen = chooseImage(listImages(files), request);
    const { platform, layers } = chosen.read();
    // An index need not state the platform.
    const actual = chosen.platform ?? platform;
    if (request.platform !== undefined && !isOnPlatform(actual, request.platform))
      throw noImageFor(request.platform, [actual]);
    if (request.platform === undefined && !isOnPlatform(actual, OWN_PLATFORM))
      log.warning(`The image is for ${actual}, and this computer is ${OWN_PLATFORM}`);
    const { root, ids, draft } = request;
    const losses = new Losses();
    applyLayers(layers, { files, root, staging: join(draft, "layer"), environment, ids, losses });
    requireContent(root);
    return { format, ref: chosen.names[0], losses: losses.list() };
  });
}

/** A tarball that was made from outside its tree has everything in one directory. */
function topOfTarball(directory: string): string {
  const [first, second] = listDirectory(directory);
  if (second || first?.type !== "directory" || SYSTEM_DIRECTORIES.includes(first.name)) return directory;
  const inner = join(directory, first.name);
  return readOsRelease(new Tree(inner)) ? inner : directory;
}

async function fromStream(request: UnpackRequest, environment: Environment): Promise<Unpacked> {
  const { action, label, draft, root, ids, ref, platform } = request;
  const directory = join(draft, "archive");
  const losses = new Losses();
  usingArchive(action, "IMPORT_FAILED", () => unpackArchive(directory, label, { environment, ids, losses }));

  const content = new Tree(directory);
  const isSystem = SYSTEM_DIRECTORIES.some((name) => content.entries("/").has(name));
  const files = filesOnDisk((path) => content.locateFile(path));
  const image = isSystem ? undefined : await unpackImage(files, request, environment);
  return usingArchive(action, "IMPORT_FAILED", () => {
    if (!image && (ref ?? platform) !== undefined)
      throw new ArchiveProblem("choice", "it is a plain tarball, without images", "Remove --ref and --platform");
    if (!image) rename(topOfTarball(directory), root);
    removeTree(directory);
    return image ?? { format: "tar", ref: undefined, losses: losses.list() };
  });
}

async function fromArchive(request: UnpackRequest, environment: Environment): Promise<Unpacked> {
  const files = usingArchive(request.action, "IMPORT_FAILED", () => filesInArchive(STDIN));
  return (files && (await unpackImage(files, request, environment))) ?? fromStream(request, environment);
}

/** Its blobs may be links to a store elsewhere, as build tools make them. Their digests vouch for them. */
async function fromLayout(layout: string, request: UnpackRequest, environment: Environment): Promise<Unpacked> {
  const files = filesOnDisk((path) => layout + path);
  const image = await unpackImage(files, request, environment);
  return usingArchive(request.action, "IMPORT_FAILED", () => {
    if (image) return image;
    const remedy = 'To copy a tree, use "vessel spawn --template=DIRECTORY -M NAME"';
    throw new ArchiveProblem("unsupported", "it is a directory, and not an OCI image layout", remedy);
  });
}

export async function unpack(request: UnpackRequest, environment: Environment): Promise<Unpacked> {
  const { layout, root, isRootless } = request;
  const unpacked = await (layout ? fromLayout(layout, request, environment) : fromArchive(request, environment));
  // The owner of its top is what makes a tree a user's own.
  if (isRootless) syscall("fchownat", AT_FDCWD, root, 0, 0, 0);
  openUpTop(root);
  return unpacked;
}
