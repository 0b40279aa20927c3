// The symbols and symbol versions that a library defines.
import { asBuffer } from "../../sys/bytes.ts";
import { DT, ElfError, type ElfImage } from "./image.ts";

/** Offsets in Elf_Verdef, which is the same for both classes. */
const VERDEF = { flags: 2, index: 4, name: 12, next: 16 } as const;
const VER_FLG_BASE = 1;
const VERSION_INDEX_MASK = 0x7fff;
/** The size of an Elf_Sym, and the offset of its section number. */
const SYMBOL_LAYOUTS = { 32: { size: 16, section: 14 }, 64: { size: 24, section: 6 } } as const;
const SHN_UNDEF = 0;
/** Offsets in the header of a GNU hash table. */
const GNU_HASH = { buckets: 0, firstHashed: 4, filterWords: 8, size: 16 } as const;
const MOST_SYMBOLS = 1 << 20;
const MOST_BUCKETS = MOST_SYMBOLS;
const LONGEST_SYMBOL = 1 << 16;

/** What linkers add of their own accord. */
const ARTEFACTS = new Set([
  ...["_init", "_fini", "_end", "_edata", "_etext", "_DYNAMIC", "_GLOBAL_OFFSET_TABLE_", "_PROCEDURE_LINKAGE_TABLE_"],
  ...["__bss_start", "__bss_start__", "__bss_end__", "_bss_end__", "__end__", "__data_start", "__gmon_start__"],
]);

function versionsByIndex(image: ElfImage): Map<number, string> {
  const versions = new Map<number, string>();
  let address = image.value(DT.VERDEF);
  for (let count = 0; address !== undefined; count++) {
    if (count > VERSION_INDEX_MASK) throw new ElfError("it is damaged: its list of versions has no end");
    const isBase = (image.integer(address + VERDEF.flags, 2) & VER_FLG_BASE) !== 0;
    const name = image.integer(address + image.integer(address + VERDEF.name, 4), 4);
    if (!isBase) versions.set(image.integer(address + VERDEF.index, 2), image.string(name));
    const next = image.integer(address + VERDEF.next, 4);
    address = next === 0 ? undefined : address + next;
  }
  return versions;
}

/** Without the base entry, which only repeats the SONAME. */
export function readVersions(image: ElfImage): Set<string> {
  return new Set(versionsByIndex(image).values());
}

/** A GNU hash table holds no count: the last symbol ends the chain of the highest bucket. */
function readGnuHash(image: ElfImage, table: number): { firstHashed: number; chainsAt: number; count: number } {
  const firstHashed = image.integer(table + GNU_HASH.firstHashed, 4);
  const bucketsAt = table + GNU_HASH.size + image.integer(table + GNU_HASH.filterWords, 4) * (image.bits / 8);
  const bucketCount = image.integer(table + GNU_HASH.buckets, 4);
  if (bucketCount > MOST_BUCKETS) throw new ElfError(`it has more than ${MOST_BUCKETS} hash buckets`);
  const chainsAt = bucketsAt + bucketCount * 4;
  // Symbols are in the order of their buckets, and an empty bucket holds 0.
  let last = 0;
  for (let at = chainsAt - 4; at >= bucketsAt && last === 0; at -= 4) last = image.integer(at, 4);
  if (last < firstHashed) return { firstHashed, chainsAt, count: firstHashed };

  const endsChain = (symbol: number): boolean => image.integer(chainsAt + (symbol - firstHashed) * 4, 4) % 2 === 1;
  while (last <= MOST_SYMBOLS && !endsChain(last)) last++;
  return { firstHashed, chainsAt, count: last + 1 };
}

function countSymbols(image: ElfImage): number {
  const hash = image.value(DT.HASH);
  if (hash !== undefined) return image.integer(hash + 4, 4);
  const gnuHash = image.value(DT.GNU_HASH);
  return gnuHash === undefined ? 0 : readGnuHash(image, gnuHash).count;
}

function wholeTable(image: ElfImage, tag: number, size: number): Buffer | undefined {
  const address = image.value(tag);
  return address === undefined ? undefined : asBuffer(image.table(Uint8Array, address, size));
}

function nameAt(names: string, start: number): string {
  const end = names.indexOf("\0", start);
  if (end < 0 || end - start > LONGEST_SYMBOL) throw new ElfError("it is damaged: a name has no end");
  return names.slice(start, end);
}

function symbolsWhere(image: ElfImage, areDefined: boolean): Set<string> {
  const count = countSymbols(image);
  if (count > MOST_SYMBOLS) throw new ElfError(`it has more than ${MOST_SYMBOLS} symbols`);
  const layout = SYMBOL_LAYOUTS[image.bits];
  const table = wholeTable(image, DT.SYMTAB, count * layout.size);
  const indexes = wholeTable(image, DT.VERSYM, count * 2);
  const names = wholeTable(image, DT.STRTAB, image.value(DT.STRSZ) ?? 0)?.toString("latin1") ?? "";
  const versions = versionsByIndex(image);
  const symbols = new Set<string>();
  for (let symbol = 0; table && symbol < count; symbol++) {
    if ((table.readUInt16LE(symbol * layout.size + layout.section) === SHN_UNDEF) === areDefined) continue;
    const name = nameAt(names, table.readUInt32LE(symbol * layout.size));
    const version = indexes && versions.get(indexes.readUInt16LE(symbol * 2) & VERSION_INDEX_MASK);
    // Each version also comes as a symbol of its own name.
    if (name === "" || name === version || ARTEFACTS.has(name)) continue;
    symbols.add(version === undefined ? name : `${name}@${version}`);
  }
  return symbols;
}

/** Each as `name@version`, or as `name` alone where it has no version. */
export function readSymbols(image: ElfImage): Set<string> {
  return symbolsWhere(image, true);
}

/** Without their versions. */
export function readUndefinedSymbols(image: ElfImage): Set<string> {
  return symbolsWhere(image, false);
}

/** The hashes of the defined symbols' names, which is far quicker to read than they are. The lowest bit is a flag. */
export function readSymbolHashes(image: ElfImage): Int32Array | undefined {
  const address = image.value(DT.GNU_HASH);
  if (address === undefined) return undefined;
  const { firstHashed, chainsAt, count } = readGnuHash(image, address);
  if (count === firstHashed) return new Int32Array();
  return image.table(Int32Array, chainsAt, count - firstHashed);
}
