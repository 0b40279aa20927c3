// The launch options in one account's localconfig.vdf, and edits to them that can be undone byte for byte.
import { noteChange, type Undo } from "./undo.ts";
import {
  applySplices,
  insertion,
  layoutOf,
  type NewEntry,
  removal,
  replacement,
  type Splice,
  vdfString,
} from "./vdf/edit.ts";
import { damagedFile, type VdfFile } from "./vdf/file.ts";
import { blocksAt, blocksIn, type VdfBlock, type VdfEntry, type VdfValue, valueIn } from "./vdf/parse.ts";

export const APPS_PATH = ["UserLocalConfigStore", "Software", "Valve", "Steam", "apps"];
const OPTIONS_KEY = "LaunchOptions";

export class LocalConfig {
  readonly file: VdfFile;
  readonly #apps = new Map<string, { block: VdfBlock; options: VdfValue | undefined }>();

  constructor(file: VdfFile) {
    if (blocksAt(file.root, APPS_PATH.slice(0, 1)).length === 0) {
      throw damagedFile(file.path, file.text.trim() === "" ? "it is empty" : `it has no "${APPS_PATH[0]}" block`);
    }
    this.file = file;
    for (const block of blocksAt(file.root, APPS_PATH).flatMap(blocksIn)) {
      if (!this.#apps.get(block.key)?.options)
        this.#apps.set(block.key, { block, options: valueIn(block, OPTIONS_KEY) });
    }
  }

  get appIds(): string[] {
    return [...this.#apps.keys()];
  }

  optionsOf(appId: string): string {
    return this.#apps.get(appId)?.options?.value ?? "";
  }

  /** The text with new options for these apps. `undo` learns how to take them back. */
  withOptions(changes: ReadonlyMap<string, string>, undo: Undo): string {
    const { text } = this.file;
    const layout = layoutOf(text);
    const splices: Splice[] = [];
    const newApps: NewEntry[] = [];
    for (const [appId, written] of changes) {
      const app = this.#apps.get(appId);
      const old = app?.options;
      this.#noteChange(appId, written, undo);
      const content = [{ key: OPTIONS_KEY, content: written }];
      if (old) splices.push(replacement(old, vdfString(written)));
      else if (app) splices.push(insertion(app.block, content, APPS_PATH.length + 1, layout));
      else newApps.push({ key: appId, content });
    }
    if (newApps.length > 0) splices.push(this.#insertApps(newApps, APPS_PATH.length, undo));
    return applySplices(text, splices);
  }

  /** Options that are as we wrote them get their old bytes back; the others get the value in `fallbacks`. */
  withOptionsUndone(fallbacks: ReadonlyMap<string, string>, undo: Undo): string {
    const splices: Splice[] = [];
    const unwanted = new Set<VdfEntry>();
    for (const [appId, fallback] of fallbacks) {
      const options = this.#apps.get(appId)?.options;
      const earlier = undo.apps.get(appId);
      undo.apps.delete(appId);
      if (!options) continue;
      const spelling = earlier?.written === options.value ? earlier.spelling : vdfString(fallback);
      if (spelling === null) unwanted.add(options);
      else splices.push(replacement(options, spelling));
    }
    return applySplices(this.file.text, [...splices, ...this.#removals(this.file.root, unwanted, undo)]);
  }

  #noteChange(appId: string, written: string, undo: Undo): void {
    const old = this.#apps.get(appId)?.options;
    const spelling = old ? this.file.text.slice(old.valueStart, old.valueEnd) : null;
    noteChange(undo, appId, { written, original: old?.value ?? "", spelling });
  }

  /** Adds the entries `depth` keys along the path, with whatever blocks are missing on the way. */
  #insertApps(entries: readonly NewEntry[], depth: number, undo: Undo): Splice {
    for (const { key } of entries) undo.blocks.add(key);
    const [parent] = blocksAt(this.file.root, APPS_PATH.slice(0, depth));
    if (parent) return insertion(parent, entries, depth, layoutOf(this.file.text));
    return this.#insertApps([{ key: APPS_PATH[depth - 1] ?? "", content: entries }], depth - 1, undo);
  }

  /** A block of ours goes with its last entry. One that Steam has filled meanwhile stays. */
  #removals(parent: VdfBlock, unwanted: Set<VdfEntry>, undo: Undo): Splice[] {
    return parent.entries.flatMap((entry) => {
      const inner = entry.kind === "block" ? this.#removals(entry, unwanted, undo) : [];
      const isEmptied = entry.kind === "block" && inner.length > 0 && entry.entries.every((each) => unwanted.has(each));
      if (isEmptied && undo.blocks.delete(entry.key)) unwanted.add(entry);
      return unwanted.has(entry) ? [removal(this.file.text, entry)] : inner;
    });
  }
}
