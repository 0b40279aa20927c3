// What is needed to take an edit of launch options back, byte for byte.
import { findVesselCalls } from "./launch-options.ts";

export interface AppUndo {
  readonly written: string;
  readonly original: string;
  /** The original with its quotes and escapes, or `null` if the app had no launch options at all. */
  readonly spelling: string | null;
}

/** What the new options cannot tell about the old ones. */
export interface Undo {
  readonly apps: Map<string, AppUndo>;
  /** The blocks that we added to localconfig.vdf: an app's by its id, and those above it by their key. */
  readonly blocks: Set<string>;
}

export function noteChange(undo: Undo, key: string, change: AppUndo): void {
  const earlier = undo.apps.get(key);
  if (earlier?.written === change.original) undo.apps.set(key, { ...earlier, written: change.written });
  // Options that name Vessel already are nothing to go back to.
  else if (findVesselCalls(change.original).length > 0) undo.apps.delete(key);
  else undo.apps.set(key, change);
}
