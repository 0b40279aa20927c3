// The results, as Markdown tables. docs/performance.md has the same figures, without the targets.
import { cpus, release } from "node:os";
import { duplicate, O_WRONLY, open, STDOUT, writeAll } from "../../lib/sys/descriptors.ts";
import { syscall } from "../../lib/sys/syscall.ts";

// The programs that are timed inherit standard output, so that is pointed at nothing.
const results = duplicate(STDOUT);
syscall("dup3", open("/dev/null", O_WRONLY), STDOUT, 0);

export function printMachine(): void {
  writeAll(results, `${cpus().length} x ${cpus()[0]?.model}, Linux ${release()}, Bun ${Bun.version}\n`);
}

const furtherCells: string[] = [];

export function addToNextRow(cells: readonly string[]): void {
  furtherCells.push(...cells);
}

export function printRow(...cells: string[]): void {
  writeAll(results, `| ${[...cells, ...furtherCells.splice(0)].join(" | ")} |\n`);
}

export function printHeading(...cells: string[]): void {
  writeAll(results, `\n| ${cells.join(" | ")} |\n|${"---|".repeat(cells.length)}\n`);
}

export function time(milliseconds: number): string {
  return `${milliseconds.toFixed(milliseconds < 100 ? 1 : 0)} ms`;
}

/** The row of a race that we ran first in. */
export function printRace(title: string, [ours, peers]: readonly [number, number], target?: number): void {
  const ratio = ours / peers;
  const verdict = target === undefined ? "" : `${target}${ratio > target ? ", missed" : ""}`;
  printRow(title, time(ours), time(peers), ratio.toFixed(2), verdict);
}
