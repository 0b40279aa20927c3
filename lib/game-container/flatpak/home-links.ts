// The links that stand in for mounts in a private home. They outlive the game, so a list of them is kept there.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Place } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { orUndefined } from "../../sys/errno.ts";
import { listIfPresent, readLink, readTextIfPresent, realPath, removeFile } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { holdsContent } from "../covered-files.ts";

/** Each link's path in the home and its text, both ended by a zero byte. */
export const LINK_LIST = ".vessel-links";

/** By path in the private home, what each leads to. */
export type HomeLinks = ReadonlyMap<string, string>;

/** The game may have put a link on the way, behind which lie files that are not its own. */
function isInside(home: string, place: string): boolean {
  const parent = dirname(join(home, place));
  const real = realPath(parent);
  return !place.split("/").includes("..") && (real === undefined || real === parent);
}

/**
 * Takes the links of the last launch away, which would pass for the game's own files. `home` has no links.
 * Returns whether there were any.
 */
export function removeHomeLinks(home: string): boolean {
  const items = (readTextIfPresent(join(home, LINK_LIST)) ?? "").matchAll(/([^\0]+)\0([^\0]+)\0/g);
  const ours = [...items].flatMap(([, place = "", text]) =>
    isInside(home, place) && readLink(join(home, place)) === text ? join(home, place) : [],
  );
  for (const path of ours) orUndefined(() => removeFile(path), "ENOENT");
  return ours.length > 0;
}

/** All that is at or below `place`, children first. */
function entriesAt(home: string, place: string): string[] {
  const type = linkStatusOf(join(home, place))?.type;
  const children = type === "directory" ? listIfPresent(join(home, place)) : [];
  return [...children.flatMap(({ name }) => entriesAt(home, join(place, name))), ...(type ? [place] : [])];
}

function stepsForLink(home: string, place: string, text: string): Step[] {
  const inHome = (path: string): Place => ({ within: home, path: `/${path}` });
  const action = `Cannot share ${quote(text)} with the game`;
  if (!isInside(home, place)) return [];
  if (holdsContent(join(home, place))) {
    log.warning(`${action}: its home has files at ${quote(place)}, and Flatpak does not allow a mount over them`);
    return [];
  }
  const failure = { action, severity: "warning" } as const;
  return [
    ...entriesAt(home, place).map((path): Step => ({ op: "remove", target: inHome(path), failure })),
    { op: "symlink", target: inHome(place), text, failure },
  ];
}

export function homeLinkSteps(home: string, links: HomeLinks): Step[] {
  const content = [...links].map(([place, text]) => `${place}\0${text}\0`).join("");
  return [
    { op: "file", target: { within: home, path: `/${LINK_LIST}` }, content, existing: "replace" },
    ...[...links].flatMap(([place, text]) => stepsForLink(home, place, text)),
  ];
}
