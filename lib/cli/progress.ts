import { STDERR, writeAll } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { MEBIBYTE } from "../sys/files.ts";
import { isTerminal, terminalColumns } from "../sys/terminal.ts";
import { log } from "./log.ts";
import { printable } from "./quote.ts";

const REDRAW_MILLISECONDS = 100;
const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

function bar(done: number, total: number): string {
  const share = total > 0 ? Math.min(done / total, 1) : 1;
  const filled = "#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
  return `[${filled}] ${String(Math.floor(share * 100)).padStart(3)}%`;
}

function draw(line: string): void {
  orUndefined(() => writeAll(STDERR, CLEAR_LINE + line));
}

/** Also for the bar of a child that was killed. */
export function eraseProgress(): void {
  if (isTerminal(STDERR)) draw("");
}

/** A bar on standard error, if that is a terminal. Elsewhere it is one line at the info level. */
export class Progress {
  readonly #label: string;
  readonly #total: number | undefined;
  readonly #isShown = isTerminal(STDERR);
  #drawnAt = Number.NEGATIVE_INFINITY;

  /** Without a total, what is done counts as bytes, and their amount takes the place of the bar. */
  constructor(label: string, total: number | undefined) {
    this.#label = printable(label);
    this.#total = total;
    if (!this.#isShown) log.info(label);
  }

  update(done: number): void {
    if (!this.#isShown || performance.now() - this.#drawnAt < REDRAW_MILLISECONDS) return;
    this.#drawnAt = performance.now();
    const amount = this.#total === undefined ? `${(done / MEBIBYTE).toFixed(1)} MiB` : bar(done, this.#total);
    const line = `${amount} ${this.#label}`;
    draw(line.slice(0, (terminalColumns(STDERR) ?? 80) - 1));
  }

  finish(): void {
    eraseProgress();
  }
}
