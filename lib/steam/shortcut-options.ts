// The launch options in shortcuts.vdf. The format has no lengths or sums, so an edit is a splice.
import { encode } from "../sys/bytes.ts";
import type { Changes, OptionsFile, Rewrite } from "./options-file.ts";
import { isVesselRun, joinCommand, type ShortcutCommand, splitCommand, vesselProgram } from "./shortcut-command.ts";
import { parseShortcuts } from "./shortcuts.ts";
import { noteChange, type Undo } from "./undo.ts";
import { type BinaryEntry, entryAt, TYPE, textAt } from "./vdf/binary.ts";
import { applySplices, type Splice, vdfString } from "./vdf/edit.ts";

const OPTIONS_KEY = "LaunchOptions";
const PROGRAM_KEY = "Exe";
/** One character for each byte, so that splices of text are splices of bytes. */
const RAW = "latin1";

const optionsEntry = (block: BinaryEntry): BinaryEntry | undefined => entryAt(block, OPTIONS_KEY.toLowerCase());

function commandOf(block: BinaryEntry): ShortcutCommand {
  return { program: textAt(block, PROGRAM_KEY.toLowerCase()) ?? "", options: optionsEntry(block)?.value ?? "" };
}

/** Where Vessel is the program, the whole line counts as the options. */
function optionsIn(block: BinaryEntry): string {
  const command = commandOf(block);
  return isVesselRun(command) ? joinCommand(command) : command.options;
}

/** A key that is there keeps its place and its case, and a new one goes last. */
function setting(block: BinaryEntry, key: string, value: string): Splice {
  const entry = entryAt(block, key.toLowerCase());
  const text = encode(`${value}\0`).toString(RAW);
  if (entry) return { start: entry.valueStart, end: entry.end, text };
  return { start: block.end - 1, end: block.end - 1, text: `${String.fromCharCode(TYPE.text)}${key}\0${text}` };
}

export class ShortcutOptions implements OptionsFile {
  readonly path: string;
  readonly #bytes: Buffer;
  /** By key, in the file's order. */
  readonly #blocks = new Map<string, BinaryEntry>();
  readonly #keysById = new Map<string, string[]>();

  constructor(path: string, bytes: Buffer) {
    this.path = path;
    this.#bytes = bytes;
    for (const { appId, block } of parseShortcuts(path, bytes)) {
      const keys = this.#keysById.get(appId) ?? [];
      const key = keys.length === 0 ? appId : `${appId}#${keys.length + 1}`;
      keys.push(key);
      this.#keysById.set(appId, keys);
      this.#blocks.set(key, block);
    }
  }

  get keys(): string[] {
    return [...this.#blocks.keys()];
  }

  originalBytes(): Buffer {
    return this.#bytes;
  }

  keysOf(appId: string): readonly string[] {
    return this.#keysById.get(appId) ?? [];
  }

  optionsOf(key: string): string {
    const block = this.#blocks.get(key);
    return block ? optionsIn(block) : "";
  }

  obstacleTo(key: string, options: string): string | undefined {
    const block = this.#blocks.get(key);
    if (!block) return "the shortcut is gone";
    if ((optionsEntry(block)?.type ?? TYPE.text) !== TYPE.text) return "they are not stored as text";
    const command = commandOf(block);
    const isStuck = isVesselRun(command) && !splitCommand(options, command);
    return isStuck ? "the shortcut's target is Vessel itself, and no other program follows it" : undefined;
  }

  otherUseOfVessel(key: string): string | undefined {
    const block = this.#blocks.get(key);
    return block && !isVesselRun(commandOf(block)) ? vesselProgram(commandOf(block)) : undefined;
  }

  rewrite(changes: Changes, undo: Undo, isEnabling: boolean): Rewrite {
    const splices: Splice[] = [];
    /** The lines that were split in two, and what became of them. */
    const splitLines = new Map<string, ShortcutCommand>();
    for (const [key, options] of changes) {
      const block = this.#blocks.get(key);
      if (!block) continue;
      const split = isVesselRun(commandOf(block)) ? splitCommand(options, commandOf(block)) : undefined;
      if (split) {
        splitLines.set(key, split);
        splices.push(setting(block, PROGRAM_KEY, split.program), setting(block, OPTIONS_KEY, split.options));
      } else splices.push((isEnabling ? enablingSplice : disablingSplice)(block, key, options, undo));
    }
    const bytes = Buffer.from(applySplices(this.#bytes.toString(RAW), splices), RAW);
    // By position, since an id that is not stored changes with the program.
    const edited = parseShortcuts(this.path, bytes).map(({ block }) => block);
    const blocks = new Map(this.keys.map((key, index) => [key, edited[index]]));
    const optionsOf = (key: string): string => {
      const [block, split] = [blocks.get(key), splitLines.get(key)];
      if (!block) return "";
      const isAsSplit = split && joinCommand(commandOf(block)) === joinCommand(split);
      return isAsSplit ? (changes.get(key) ?? "") : optionsIn(block);
    };
    return { bytes, optionsOf };
  }
}

function enablingSplice(block: BinaryEntry, key: string, written: string, undo: Undo): Splice {
  const original = optionsEntry(block)?.value;
  noteChange(undo, key, {
    written,
    original: original ?? "",
    spelling: original === undefined ? null : vdfString(original),
  });
  return setting(block, OPTIONS_KEY, written);
}

/** An entry that we added goes again, unless the player has edited it since. */
function disablingSplice(block: BinaryEntry, key: string, options: string, undo: Undo): Splice {
  const entry = optionsEntry(block);
  const earlier = undo.apps.get(key);
  undo.apps.delete(key);
  const isOurs = entry && earlier?.spelling === null && earlier.written === entry.value;
  return isOurs ? { start: entry.start, end: entry.end, text: "" } : setting(block, OPTIONS_KEY, options);
}
