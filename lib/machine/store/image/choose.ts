// Picks one of the images in an archive, by name and by platform.

import { quote } from "../../../cli/quote.ts";
import { ARCHITECTURE } from "../../../sys/architecture.ts";
import { ArchiveProblem } from "../archive/problem.ts";
import type { ListedImage } from "./manifests.ts";

export const OWN_PLATFORM: string = `linux/${ARCHITECTURE.ociName}`;

export interface ImageChoice {
  readonly ref?: string | undefined;
  readonly platform?: string | undefined;
}

/** "docker.io/library/debian:12" answers to that, and to "library/debian", "debian:12", "debian" and "12". */
function answersTo(name: string, ref: string): boolean {
  const [, repository = name, tag] = /^(.*):([^:/]*)$/.exec(name) ?? [];
  return tag === ref || [name, repository].some((each) => `/${each}`.endsWith(`/${ref}`));
}

/** A platform without a variant stands for all of its variants. */
export function isOnPlatform(platform: string | undefined, wanted: string): boolean {
  return platform === undefined || `${platform}/`.startsWith(`${wanted}/`);
}

function listed(items: readonly (string | undefined)[]): string {
  return [...new Set(items)].flatMap((item) => (item === undefined ? [] : [quote(item)])).join(", ");
}

const labelOf = ({ names, id }: ListedImage): string => names[0] ?? id;
const isOneImage = (images: readonly ListedImage[]): boolean => new Set(images.map(({ id }) => id)).size === 1;

/** The images that pass the first test which any passes. */
function bestOf(images: readonly ListedImage[], ...tests: ((image: ListedImage) => boolean)[]): ListedImage[] {
  return tests.map((test) => images.filter(test)).find((found) => found.length > 0) ?? [];
}

function withName(images: readonly ListedImage[], ref: string): ListedImage[] {
  const found = bestOf(
    images,
    ({ id, names }) => id === ref || names.includes(ref),
    ({ names }) => names.some((name) => answersTo(name, ref)),
  );
  if (found.length > 0) return found;
  throw new ArchiveProblem("choice", `it has no image ${quote(ref)}`, `It has ${listed(images.map(labelOf))}`);
}

function withPlatform(images: readonly ListedImage[], wanted: string): ListedImage[] {
  const found = bestOf(
    images,
    ({ platform }) => platform === wanted,
    ({ platform }) => isOnPlatform(platform, wanted),
  );
  if (found.length > 0) return found;
  throw noImageFor(
    wanted,
    images.map(({ platform }) => platform),
  );
}

export function noImageFor(wanted: string, platforms: readonly (string | undefined)[]): ArchiveProblem {
  const remedy = `Choose one with --platform: ${listed(platforms)}`;
  return new ArchiveProblem("choice", `it has no image for ${quote(wanted)}`, remedy);
}

function ambiguity(images: readonly ListedImage[]): ArchiveProblem {
  const labels = images.map(labelOf);
  const platforms = images.map(({ platform }) => platform);
  const differ = (items: readonly unknown[]): boolean => new Set(items).size > 1;
  const choices =
    !differ(labels) && differ(platforms)
      ? `--platform: ${listed(platforms)}`
      : `--ref: ${listed(differ(labels) ? labels : images.map(({ id }) => id))}`;
  return new ArchiveProblem("choice", "it contains several images", `Choose one with ${choices}`);
}

/** Otherwise the user may have meant any of them, even if only one runs here. */
function areNamesAlike(images: readonly ListedImage[]): boolean {
  const idsByName = new Map<string | undefined, string>();
  for (const { names, id } of images) idsByName.set(names[0], `${idsByName.get(names[0]) ?? ""} ${id}`);
  return new Set(idsByName.values()).size === 1;
}

export function chooseImage(images: readonly ListedImage[], { ref, platform }: ImageChoice): ListedImage {
  if (images.length === 0) throw new ArchiveProblem("unsupported", "it lists no image");
  const named = ref === undefined ? images : withName(images, ref);
  const needsPlatform = platform !== undefined || (!isOneImage(named) && (ref !== undefined || areNamesAlike(named)));
  const fitting = needsPlatform ? withPlatform(named, platform ?? OWN_PLATFORM) : named;
  const [first] = fitting;
  if (first && isOneImage(fitting)) return first;
  throw ambiguity(fitting);
}
