// The symbol versions that a program or library asks of others.
import { DT, ElfError, type ElfImage } from "./image.ts";

/** Offsets in Elf_Verneed and Elf_Vernaux, which have one size and are the same for both classes. */
const VERNEED = { file: 4, first: 8 } as const;
const VERNAUX = { name: 8 } as const;
const NEXT_RECORD = 12;
const MOST_RECORDS = 0x7fff;

/** The addresses of the records. */
function chain(image: ElfImage, start: number | undefined): number[] {
  const records: number[] = [];
  for (let address = start; address !== undefined; ) {
    if (records.length > MOST_RECORDS) throw new ElfError("it is damaged: its list of needed versions has no end");
    records.push(address);
    const next = image.integer(address + NEXT_RECORD, 4);
    address = next === 0 ? undefined : address + next;
  }
  return records;
}

/** Those that `library`, a name from DT_NEEDED, has to define. */
export function readNeededVersions(image: ElfImage, library: string): string[] {
  return chain(image, image.value(DT.VERNEED))
    .filter((record) => image.string(image.integer(record + VERNEED.file, 4)) === library)
    .flatMap((record) => chain(image, record + image.integer(record + VERNEED.first, 4)))
    .map((record) => image.string(image.integer(record + VERNAUX.name, 4)));
}
