// glibc's locale-archive. The library ignores it once LOCPATH is set, so the locales that are in it
// have to be taken out beside the generated ones.

import { decodeCString } from "../../sys/bytes.ts";
import { closing, O_RDONLY, open, readAt, withFileIfPresent } from "../../sys/descriptors.ts";
import { createFile, MEBIBYTE, makeDirectories } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { CATEGORIES } from "./names.ts";

const MAGIC = 0xde020109;
/** Offsets in struct locarhead, struct namehashent and struct locrecent. */
const HEADER = { magic: 0, names: 8, nameSlots: 16, strings: 20, stringsUsed: 24, size: 56 } as const;
const NAME_SLOT = { name: 4, record: 8, size: 12 } as const;
const RECORD = { parts: 4, partSize: 8 } as const;
const LARGEST_PART = 64 * MEBIBYTE;

function readPart(fd: number, offset: number, size: number): Buffer | undefined {
  const bytes = size <= LARGEST_PART ? readAt(fd, offset, size) : undefined;
  return bytes?.length === size ? bytes : undefined;
}

function readIndex(fd: number): Map<string, number> {
  const index = new Map<string, number>();
  const header = readPart(fd, 0, HEADER.size);
  if (header?.readUInt32LE(HEADER.magic) !== MAGIC) return index;
  const stringsAt = header.readUInt32LE(HEADER.strings);
  const strings = readPart(fd, stringsAt, header.readUInt32LE(HEADER.stringsUsed));
  const slots = readPart(fd, header.readUInt32LE(HEADER.names), header.readUInt32LE(HEADER.nameSlots) * NAME_SLOT.size);
  if (!strings || !slots) return index;
  for (let at = 0; at < slots.length; at += NAME_SLOT.size) {
    const nameAt = slots.readUInt32LE(at + NAME_SLOT.name) - stringsAt;
    const record = slots.readUInt32LE(at + NAME_SLOT.record);
    if (record !== 0 && nameAt >= 0) index.set(decodeCString(strings, nameAt), record);
  }
  return index;
}

/** Each locale's name, with the offset of its record. An unreadable or damaged archive has none. */
export function listArchive(path: string): Map<string, number> {
  return withFileIfPresent(path, O_RDONLY, readIndex) ?? new Map();
}

/** Writes the locale as localedef --no-archive would. */
export function extractLocale(archive: string, record: number, directory: string): void {
  closing(open(archive, O_RDONLY), (fd) => {
    for (const [index, category] of CATEGORIES.entries()) {
      const part =
        category === "LC_ALL"
          ? undefined
          : readPart(fd, record + RECORD.parts + index * RECORD.partSize, RECORD.partSize);
      const content = part && readPart(fd, part.readUInt32LE(0), part.readUInt32LE(4));
      if (!content) continue;
      const path = join(directory, category, category === "LC_MESSAGES" ? "SYS_LC_MESSAGES" : "");
      makeDirectories(dirname(path));
      createFile(path, content);
    }
  });
}
