const DIGITS = /^\d*/;

function digitsAt(text: string, start: number): string {
  return DIGITS.exec(text.slice(start))?.[0] ?? "";
}

/** The order of strverscmp(3): numbers count by value, and those with a leading zero as fractions. */
export function compareVersions(a: string, b: string): number {
  if (a === b) return 0;
  let differing = 0;
  while (a[differing] === b[differing]) differing++;
  let start = differing;
  while (/\d/.test(a.charAt(start - 1))) start--;

  const left = digitsAt(a, start);
  const right = digitsAt(b, start);
  const areIntegers = /^[1-9]/.test(left) && /^[1-9]/.test(right);
  if (areIntegers && left.length !== right.length) return left.length - right.length;

  // More digits after nothing but zeros make a smaller fraction: 000 < 00 < 01 < 0.
  const sharedLength = differing - start;
  const leftGoesOn = left.length > sharedLength;
  const rightGoesOn = right.length > sharedLength;
  if (/^0+$/.test(left.slice(0, sharedLength)) && leftGoesOn !== rightGoesOn) return leftGoesOn ? -1 : 1;
  return a.charAt(differing) < b.charAt(differing) ? -1 : 1;
}
