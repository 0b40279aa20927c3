/** Edits needed to turn `a` into `b`, where swapping two neighbours is one. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const cell = (i: number, j: number): number => (i === 0 || j === 0 ? i + j : (rows[i]?.[j] ?? 0));
  for (let i = 1; i <= a.length; i++) {
    const row: number[] = [];
    rows[i] = row;
    for (let j = 1; j <= b.length; j++) {
      const replaced = cell(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(cell(i - 1, j) + 1, cell(i, j - 1) + 1, isSwap ? cell(i - 2, j - 2) + 1 : replaced, replaced);
    }
  }
  return cell(a.length, b.length);
}

const LONGEST_COMPARED = 64;
const SHORTEST_PREFIX = 5;

/** The known name that the user most likely meant, if any is close. */
export function closestName(typed: string, known: readonly string[]): string | undefined {
  const wanted = typed.toLowerCase().slice(0, LONGEST_COMPARED);
  const tolerance = Math.max(1, Math.floor(wanted.replace(/^-+/, "").length / 3));
  const ranked = known.map((name) => ({ name, distance: editDistance(wanted, name.toLowerCase()) }));
  const [best] = ranked.sort((a, b) => a.distance - b.distance);
  if (best && best.distance <= tolerance) return best.name;
  return wanted.length >= SHORTEST_PREFIX ? known.find((name) => name.toLowerCase().startsWith(wanted)) : undefined;
}

/** A remedy for a mistyped name. */
export function didYouMean(typed: string, known: readonly string[]): string | undefined {
  const closest = closestName(typed, known);
  return closest && `Did you mean ${closest}?`;
}
