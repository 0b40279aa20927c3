import { STDERR, STDIN, writeAll } from "../sys/descriptors.ts";
import { trySyscall } from "../sys/syscall.ts";

const LONGEST_ANSWER = 256;

/** Asks on standard error, and reads standard input. Its end is a no. */
export function isConfirmed(question: string): boolean {
  writeAll(STDERR, `${question} [y/N] `);
  const answer = Buffer.alloc(LONGEST_ANSWER);
  const length = trySyscall("read", STDIN, answer, answer.length);
  if (length <= 0) writeAll(STDERR, "\n");
  return /^\s*y(es)?\s*(\n|$)/i.test(answer.toString("utf8", 0, Math.max(length, 0)));
}
