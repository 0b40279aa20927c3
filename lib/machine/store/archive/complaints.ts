// Reads what GNU tar says in the C locale while it unpacks, and tells what can be done without from what cannot.

import { quote } from "../../../cli/quote.ts";
import { decode } from "../../../sys/bytes.ts";
import { pathOfEntry } from "./entry-paths.ts";
import type { Losses } from "./losses.ts";
import { ArchiveProblem, fullDiskIn } from "./problem.ts";

const ABOUT_ENTRY = /^tar: "((?:[^"\\]|\\.)*)": (.*)$/;
const NOTICE = /^tar: (Removing leading |Substituting `\.' for empty |Exiting with failure status)/;
/** In this message alone tar leaves a name as it is, line breaks included. */
const ATTRIBUTE_START = /^tar: \w*setxattr\w*: Cannot set '/;
const ATTRIBUTE = /^[^']*'(.*?)' extended attribute for file '(.*)': [A-Z][\w /]+$/s;
const MISSING_LINK_TARGET = /^Cannot hard link to '(.*)': No such file or directory$/;
const ESCAPES: Readonly<Record<string, string>> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

export interface HardLink {
  readonly path: string;
  readonly target: string;
}

const fromLatin1 = (text: string): string => decode(Buffer.from(text, "latin1"));

function pathOfQuoted(text: string): string {
  const unescaped = text.replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
  );
  return pathOfEntry(fromLatin1(unescaped));
}

export class TarComplaints {
  /** Links to files that this archive lacks. An earlier layer may have them. */
  readonly missingLinks: HardLink[] = [];
  /** Whether tar has met an error that we allow, after which it ends with a failure all the same. */
  hasAllowedError = false;
  firstUnknown: string | undefined;
  readonly #losses: Losses;
  readonly #devices = new Set<string>();
  #unfinishedLine = "";
  #unfinishedMessage = "";

  constructor(losses: Losses) {
    this.#losses = losses;
  }

  /** Throws as soon as there is no use in going on. */
  push(bytes: Buffer): void {
    const lines = (this.#unfinishedLine + bytes.toString("latin1")).split("\n");
    this.#unfinishedLine = lines.pop() ?? "";
    for (const line of lines) this.#readMessage(this.#unfinishedMessage + line);
  }

  #readMessage(message: string): void {
    if (ATTRIBUTE_START.test(message)) {
      const [, attribute, name] = ATTRIBUTE.exec(message) ?? [];
      this.#unfinishedMessage = name === undefined ? `${message}\n` : "";
      if (name !== undefined) this.#losses.add("attribute", pathOfEntry(fromLatin1(name)), fromLatin1(attribute ?? ""));
      return;
    }
    const fullDisk = fullDiskIn(message);
    if (fullDisk) throw fullDisk;
    const [, name, complaint = ""] = ABOUT_ENTRY.exec(message) ?? [];
    if (name !== undefined) this.#readComplaint(pathOfQuoted(name), complaint);
    else if (!NOTICE.test(message)) this.firstUnknown ??= fromLatin1(message);
  }

  #readComplaint(path: string, complaint: string): void {
    const quotedTarget = MISSING_LINK_TARGET.exec(complaint)?.[1];
    const target = quotedTarget === undefined ? undefined : pathOfQuoted(quotedTarget);
    if (complaint === "Cannot mknod: Operation not permitted" || this.#devices.has(target ?? "")) {
      this.#devices.add(path);
      this.#losses.add("device", path);
    } else if (target !== undefined) this.missingLinks.push({ path, target });
    // Until the end, tar has an empty file in the place of each link that could lead out.
    else if (complaint.endsWith(": Not a directory"))
      throw new ArchiveProblem("unsafe", `its entry ${quote(path)} goes through a symbolic link or a file`);
    // The headers have told of owners that have no id here.
    else if (!/^Cannot change ownership .*: Invalid argument$/.test(complaint))
      throw new ArchiveProblem(undefined, `tar fails at its entry ${quote(path)}: ${complaint}`);
    this.hasAllowedError = true;
  }
}
