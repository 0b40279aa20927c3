// The order of versions in the UAPI Version Format Specification.

/** In order of age, with "" for the end of the text: the version that has the earlier one is older. */
const SEPARATORS = ["~", "", "-", "^", "."];
const TOKEN = /[~^.-]|\d+|[A-Za-z]+/g;

function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Letters come after every separator, and digits after letters. */
function rank(token: string): number {
  const separator = SEPARATORS.indexOf(token);
  return separator >= 0 ? separator : SEPARATORS.length + Number(/^\d/.test(token));
}

function compareTokens(a: string, b: string): number {
  if (rank(a) !== rank(b) || !/^\d/.test(a)) return rank(a) - rank(b) || compareText(a, b);
  const [first, second] = [a.replace(/^0+/, ""), b.replace(/^0+/, "")];
  return first.length - second.length || compareText(first, second);
}

/** Negative if `a` is older than `b`, and positive if it is newer. */
export function compareVersions(a: string, b: string): number {
  const [first, second] = [a.match(TOKEN) ?? [], b.match(TOKEN) ?? []];
  for (let at = 0; at < Math.max(first.length, second.length); at++) {
    const order = compareTokens(first[at] ?? "", second[at] ?? "");
    if (order !== 0) return Math.sign(order);
  }
  return 0;
}
