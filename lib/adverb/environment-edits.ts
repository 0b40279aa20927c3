// Changes to the environment that a command inherits. The last word about a variable wins.
import { attempt, VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { splitOnNul } from "../sys/bytes.ts";
import { close, readToEnd, STDERR } from "../sys/descriptors.ts";
import { MEBIBYTE } from "../sys/files.ts";
import { globMatcher } from "../sys/glob.ts";
import type { Environment } from "../sys/self.ts";

const LARGEST_LIST = 16 * MEBIBYTE;

export class EnvironmentEdits {
  /** `undefined` removes the variable. */
  readonly changes = new Map<string, string | undefined>();

  /** Reads NAME=VALUE items that each end in NUL, and closes a descriptor above 2. */
  readFrom(fd: number): void {
    const action = `Cannot read variables from descriptor ${fd}`;
    const details = { code: "ENVIRONMENT_UNREADABLE" } as const;
    const items = splitOnNul(attempt(action, details, () => readToEnd(fd, LARGEST_LIST)));
    if (fd > STDERR) close(fd);
    for (const item of items.filter((each) => each !== "")) {
      const equals = item.indexOf("=");
      if (equals <= 0) throw new VesselError(`${action}: ${quote(item)} does not have the form NAME=VALUE`, details);
      this.changes.set(item.slice(0, equals), item.slice(equals + 1));
    }
  }

  inheritMatching(glob: string): void {
    for (const name of [...this.changes.keys()].filter(globMatcher(glob))) this.changes.delete(name);
  }

  applyTo(environment: Environment): Map<string, string> {
    const result = new Map(environment);
    for (const [name, value] of this.changes) {
      if (value === undefined) result.delete(name);
      else result.set(name, value);
    }
    return result;
  }
}
