// The two files of an account that hold launch options, behind one interface.
import { LocalConfig } from "./local-config.ts";
import type { Undo } from "./undo.ts";
import { bytesOf, readVdfFile } from "./vdf/file.ts";
import { parseVdf } from "./vdf/parse.ts";

/** New options, by key. */
export type Changes = ReadonlyMap<string, string>;

export interface Rewrite {
  readonly bytes: Uint8Array;
  /** What a reader of the new bytes finds. */
  optionsOf(key: string): string;
}

/** A key is an app id. Where shortcuts share an id, "#" and a number follow it for all but the first. */
export interface OptionsFile {
  readonly path: string;
  readonly keys: readonly string[];
  originalBytes(): Uint8Array;
  /** Those under which the file has, or can get, options for the app. */
  keysOf(appId: string): readonly string[];
  optionsOf(key: string): string;
  /** Why the file cannot take these options, as a clause. */
  obstacleTo?(key: string, options: string): string | undefined;
  /** Vessel's path, if Steam starts it as the program itself for another command than "run". */
  otherUseOfVessel?(key: string): string | undefined;
  /** `undo` learns how to take the changes back, or forgets it. */
  rewrite(changes: Changes, undo: Undo, isEnabling: boolean): Rewrite;
}

export function appIdOf(key: string): string {
  return key.replace(/#\d+$/, "");
}

export function openLocalConfig(path: string): OptionsFile {
  const file = readVdfFile(path);
  const config = new LocalConfig(file);
  return {
    path,
    keys: config.appIds,
    originalBytes: () => bytesOf(file, file.text),
    keysOf: (appId) => [appId],
    optionsOf: (appId) => config.optionsOf(appId),
    rewrite(changes, undo, isEnabling) {
      const text = isEnabling ? config.withOptions(changes, undo) : config.withOptionsUndone(changes, undo);
      const edited = new LocalConfig({ ...file, text, root: parseVdf(text) });
      return { bytes: bytesOf(file, text), optionsOf: (appId) => edited.optionsOf(appId) };
    },
  };
}
