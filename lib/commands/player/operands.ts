import { UsageError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";

export function refuseOperands([extra]: readonly string[]): void {
  if (extra !== undefined) throw new UsageError(`Unexpected argument ${quote(extra)}`);
}

/** `what` is such as "game". */
export function firstOperand([first]: readonly string[], what: string): string {
  if (!first) throw new UsageError(`No ${what} was given`);
  return first;
}

export function onlyOperand(operands: readonly string[], what: string): string {
  refuseOperands(operands.slice(1));
  return firstOperand(operands, what);
}
