// The id maps of a user namespace, as user_namespaces(7) describes them.

/** One line of an id map. */
export interface IdRange {
  readonly inside: number;
  readonly outside: number;
  readonly count: number;
}

export interface IdMaps {
  readonly uids: readonly IdRange[];
  readonly gids: readonly IdRange[];
}

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

export function formatMap(ranges: readonly IdRange[]): string {
  return ranges.map(({ inside, outside, count }) => `${inside} ${outside} ${count}\n`).join("");
}

export function parseMap(text: string): IdRange[] {
  return Array.from(text.matchAll(/(\d+) +(\d+) +(\d+)/g), ([, inside, outside, count]) => ({
    inside: Number(inside),
    outside: Number(outside),
    count: Number(count),
  }));
}

/** Gives `undefined` for an id that the map leaves out. */
export function idInside(ranges: readonly IdRange[], id: number): number | undefined {
  const range = ranges.find(({ outside, count }) => id >= outside && id < outside + count);
  return range && range.inside + id - range.outside;
}

/** Gives `undefined` for an id that the map leaves out. */
export function idOutside(ranges: readonly IdRange[], id: number): number | undefined {
  const range = ranges.find(({ inside, count }) => id >= inside && id < inside + count);
  return range && range.outside + id - range.inside;
}

/** Makes `id` stand for `outside`, or with `undefined` leaves it out. */
export function withId(ranges: readonly IdRange[], id: number, outside: number | undefined): IdRange[] {
  const around = ranges.flatMap((range) => {
    const before = id - range.inside;
    if (before < 0 || before >= range.count) return [range];
    const after = { inside: id + 1, outside: range.outside + before + 1, count: range.count - before - 1 };
    return [{ ...range, count: before }, after].filter(({ count }) => count > 0);
  });
  const own = outside === undefined ? [] : [{ inside: id, outside, count: 1 }];
  return [...around, ...own].sort((a, b) => a.inside - b.inside);
}

/** Makes each of the two ids stand for what the other did. */
export function swapIds(ranges: readonly IdRange[], a: number, b: number): IdRange[] {
  return withId(withId(ranges, a, idOutside(ranges, b)), b, idOutside(ranges, a));
}
