// The symbol versions that a program or library asks of others.
import { DT, ElfError, type ElfImage } from "./image.ts";

/** Offsets in Elf_Verneed and Elf_Vernaux, which have one size and are the same for both classes. */
const VERNEED = { file: 4, first: 8 } as const;
const VERNAUX = { name: 8 } as const;
const RECORD = { next: 12, size: 16 } as const;
const MOST_RECORDS = 0x7fff;

function chain(image: ElfImage, start: number | undefined): { address: number; record: Buffer }[] {
  const records = [];
  for (let address = start; address !== undefined; ) {
    if (records.length > MOST_RECORDS) throw new ElfError("it is damaged: its list of needed versions has no end");
    const record = image.bytes(address, RECORD.size);
    records.push({ address, record });
    const next = record.readUInt32LE(RECORD.next);
    address = next === 0 ? undefined : address + next;
  }
  return records;
}

/** Those that `library`, a name from DT_NEEDED, has to define. */
export function readNeededVersions(image: ElfImage, library: string): string[] {
  return chain(image, image.value(DT.VERNEED))
    .filter(({ record }) => image.string(record.readUInt32LE(VERNEED.file)) === library)
    .flatMap(({ address, record }) => chain(image, address + record.readUInt32LE(VERNEED.first)))
    .map(({ record }) => image.string(record.readUInt32LE(VERNAUX.name)));
}
