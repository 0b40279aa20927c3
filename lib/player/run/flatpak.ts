// The player's choices that cannot be kept inside Flatpak. They are refused before anything is changed for the launch.

import { quote } from "../../cli/quote.ts";
import { impossibleInFlatpak, NO_MOUNTS } from "../../game-container/flatpak/refusals.ts";
import type { Choices } from "../profiles/choices.ts";

export function requirePossibleChoices({ mod, share }: Choices): void {
  if (mod.length > 0) {
    const remedy = "Remove --mod and the profile's mod setting, and copy the mod's files into the game's directory";
    throw impossibleInFlatpak("apply mods to a game", NO_MOUNTS, remedy);
  }
  const guarded = share.find(({ access }) => access === "ro");
  if (guarded) {
    const remedy = 'Remove ":ro", or restrict all of Steam with "flatpak override --filesystem"';
    throw impossibleInFlatpak(`share ${quote(guarded.path)} read-only`, NO_MOUNTS, remedy);
  }
}
