const WILDCARD = /\\(.)|\[([!^]?)(\]?[^\]]*)\]|(\*+)|(.)/gsu;
const SYNTAX_BESIDES_STARS = /[\\[?]/;
const REGEXP_SYNTAX = /[\\^$.*+?()[\]{}|/]/g;

function literal(text: string): string {
  return text.replace(REGEXP_SYNTAX, "\\$&");
}

function translate(_: string, escaped?: string, negation?: string, set?: string, stars?: string, other = ""): string {
  if (set !== undefined) return `[${negation ? "^" : ""}${literal(set)}]`;
  if (stars) return ".*";
  return other === "?" ? "." : literal(escaped ?? other);
}

/** A test for names that works as fnmatch(3) without flags. A reversed range matches nothing. */
export function globMatcher(pattern: string): (name: string) => boolean {
  // A launch has hundreds of plain patterns, and compiling an expression for each would slow it down.
  const [start = "", end, ...others] = pattern.split("*");
  if (others.length === 0 && !SYNTAX_BESIDES_STARS.test(pattern)) {
    if (end === undefined) return (name) => name === pattern;
    return (name) => name.length >= start.length + end.length && name.startsWith(start) && name.endsWith(end);
  }
  try {
    const expression = new RegExp(`^${pattern.replace(WILDCARD, translate)}$`, "su");
    return (name) => expression.test(name);
  } catch {
    return () => false;
  }
}
