// Files of sections and Key=Value lines, in the syntax of systemd.syntax(7).

const LONGEST_LINE = 1 << 20;

export interface IniEntry {
  /** Where it starts, counted from 1. */
  readonly line: number;
  readonly section: string;
  readonly key: string;
  readonly value: string;
}

export interface IniComplaint {
  readonly line: number;
  readonly text: string;
  /** Whether the rest of the file cannot be read with any confidence. */
  readonly isFatal?: true;
  /** Whether the line is well formed, and only comes too early. */
  readonly lacksSection?: true;
}

interface Line {
  readonly line: number;
  readonly text: string;
}

function endsInBackslash(text: string): boolean {
  let count = 0;
  while (text[text.length - 1 - count] === "\\") count++;
  return count % 2 === 1;
}

/** Drops comments and joins continued lines. A blank line ends a continuation. */
function logicalLines(text: string): Line[] {
  const lines: Line[] = [];
  let parts: string[] = [];
  for (const [index, raw] of `${text}\n`.split("\n").entries()) {
    const part = raw.trim();
    if (/^[#;]/.test(part)) continue;
    if (parts.length === 0) lines.push({ line: index + 1, text: "" });
    const isContinued = endsInBackslash(part);
    parts.push(isContinued ? part.slice(0, -1) : part);
    if (isContinued) continue;
    lines.push({ line: lines.pop()?.line ?? 0, text: parts.join(" ").trim() });
    parts = [];
  }
  return lines.filter((line) => line.text !== "");
}

export function parseIni(content: string): { entries: IniEntry[]; complaints: IniComplaint[] } {
  const entries: IniEntry[] = [];
  const complaints: IniComplaint[] = [];
  let section: string | undefined;
  for (const { line, text } of logicalLines(content)) {
    const equals = text.indexOf("=");
    if (text.length > LONGEST_LINE) complaints.push({ line, text: "it is longer than 1 MiB", isFatal: true });
    else if (/^\[[^[\]]+\]$/.test(text)) section = text.slice(1, -1);
    else if (text.startsWith("[")) complaints.push({ line, text: "it is not a section such as [Exec]", isFatal: true });
    else if (equals <= 0) complaints.push({ line, text: "it does not have the form Key=Value" });
    else if (section === undefined) complaints.push({ line, text: "it comes before any section", lacksSection: true });
    else entries.push({ line, section, key: text.slice(0, equals).trim(), value: text.slice(equals + 1).trim() });
  }
  return { entries, complaints };
}
