// Works out how this process was called, whether as the executable or as a script of some runtime.
import { reportTo } from "../cli/report.ts";
import { REQUEST_FLAG } from "../cli/request.ts";
import { splitOnNul } from "../sys/bytes.ts";
import { readToEnd, setInheritable } from "../sys/descriptors.ts";
import { MEBIBYTE, readLink } from "../sys/files.ts";
import { ownCommandLine, ownEnvironment, parseEnvironment } from "../sys/self.ts";
import type { Call } from "./main.ts";

/** Defined by the executable's build. */
declare const IS_EXECUTABLE: true | undefined;

const LARGEST_REQUEST = 16 * MEBIBYTE;

/** A request is described in lib/cli/request.ts. Its descriptor then carries the report of a failure. */
function readRequest(fd: number): Pick<Call, "words" | "environment"> {
  const [count, ...items] = splitOnNul(readToEnd(fd, LARGEST_REQUEST));
  setInheritable(fd, false);
  reportTo(fd);
  return { words: items.slice(0, Number(count)), environment: parseEnvironment(items.slice(Number(count))) };
}

export function ownCall(): Call {
  const commandLine = ownCommandLine();
  const program = readLink("/proc/self/exe") ?? process.execPath;
  if (typeof IS_EXECUTABLE !== "undefined") {
    return {
      calledAs: commandLine[0] ?? "",
      words: commandLine.slice(1),
      self: [program],
      environment: ownEnvironment(),
    };
  }

  // A runtime's own options come first, and it knows how many words are left for the script.
  const firstWord = commandLine.length - (process.argv.length - 2);
  const script = process.argv[1] ?? "";
  const self = [program, ...commandLine.slice(1, firstWord - 1), script];
  const words = commandLine.slice(firstWord);
  const asked = words[0] === REQUEST_FLAG ? readRequest(Number(words[1])) : { words, environment: ownEnvironment() };
  return { calledAs: script, self, ...asked };
}
