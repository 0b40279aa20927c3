import { STDERR, writeAll } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { isTerminal, terminalColumns } from "../sys/terminal.ts";
import { log } from "./log.ts";
import { printable } from "./quote.ts";

const REDRAW_MILLISECONDS = 100;
const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

/** A bar on standard error, if that is a terminal. Elsewhere it is one line at the info level. */
export class Progress {
  readonly #label: string;
  readonly #total: number;
  readonly #isShown = isTerminal(STDERR);
  #drawnAt = Number.NEGATIVE_INFINITY;

  constructor(label: string, total: number) {
    this.#label = printable(label);
    this.#total = total;
    if (!this.#isShown) log.info(label);
  }

  update(done: number): void {
    if (!this.#isShown || performance.now() - this.#drawnAt < REDRAW_MILLISECONDS) return;
    this.#drawnAt = performance.now();
    const share = this.#total > 0 ? Math.min(done / this.#total, 1) : 1;
    const bar = "#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
    const line = `[${bar}] ${String(Math.floor(share * 100)).padStart(3)}% ${this.#label}`;
    this.#draw(line.slice(0, (terminalColumns(STDERR) ?? 80) - 1));
  }

  finish(): void {
    if (this.#isShown) this.#draw("");
  }

  #draw(line: string): void {
    orUndefined(() => writeAll(STDERR, CLEAR_LINE + line));
  }
}
