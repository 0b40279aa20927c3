// Steam's wrappers start the game, and say only "Permission denied" when its disk is mounted noexec.

import { quote } from "../../cli/quote.ts";
import type { GameSettings } from "../../game-container/settings.ts";
import { noexecCause } from "../../plan/command.ts";
import { withoutWrappers } from "../../running/game-command.ts";

/** The launch still goes ahead, since an interpreter or an emulator can read a program that the kernel would not run. */
export function noexecWarning({ command, layers }: GameSettings): string | undefined {
  const [game = ""] = withoutWrappers(command);
  // The helper explains a program that it starts itself, and a game with mods runs from another mount.
  const cause = game === command[0] || layers ? undefined : noexecCause(game);
  return cause && `${quote(game)} may not be able to start: ${cause.text}\n  ${cause.remedy}`;
}
