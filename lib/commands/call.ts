// Works out how this process was called, whether as the executable or as a script of some runtime.
import { attempt } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { reportTo, tellWatcher } from "../cli/report.ts";
import { decodeRequest, REQUEST_FLAG, USE_SPARE_FLAG, WATCH_FLAG } from "../cli/request.ts";
import { parseDescriptor } from "../cli/values.ts";
import { NATIVE_ABI } from "../graphics/abi.ts";
import { close, readToEnd, STDOUT, setInheritable } from "../sys/descriptors.ts";
import { MEBIBYTE, readLink, realPath } from "../sys/files.ts";
import { isLoader, splitLoaderCall } from "../sys/loader.ts";
import { type Environment, ownCommandLine, ownEnvironment, parseEnvironment } from "../sys/self.ts";
import { syscall } from "../sys/syscall.ts";

/** Defined by the executable's build. */
declare const IS_EXECUTABLE: true | undefined;

const LARGEST_REQUEST = 16 * MEBIBYTE;

export interface Call {
  /** The path that we were called by, whose last part may be the name of an upstream program. */
  readonly calledAs: string;
  readonly words: readonly string[];
  readonly environment: Environment;
  readonly self: readonly string[];
}

/** The request's descriptor then carries the report of a failure. */
function readRequest(fd: number, [watch, spare]: readonly string[]): Pick<Call, "words" | "environment"> {
  const { directory, words, variables } = decodeRequest(readToEnd(fd, LARGEST_REQUEST));
  setInheritable(fd, false);
  reportTo(fd, watch === WATCH_FLAG);
  tellWatcher("started", process.pid);
  const usesSpare = spare !== undefined && words[0] === USE_SPARE_FLAG;
  if (usesSpare) syscall("dup3", parseDescriptor(spare), STDOUT, 0);
  if (spare !== undefined) close(parseDescriptor(spare));
  // A directory can be inherited by one who may not enter it.
  if (directory !== ".")
    attempt(`Cannot start in ${quote(directory)}`, { code: "DIRECTORY_FAILED" }, () => syscall("chdir", directory));
  return { words: words.slice(usesSpare ? 1 : 0), environment: parseEnvironment(variables) };
}

/** The loader is left out of `self` if it is the one that the kernel would take anyway. */
function callThroughLoader(loader: string, commandLine: readonly string[]): Omit<Call, "environment"> {
  const { options, calledAs, program, words } = splitLoaderCall(commandLine.slice(1));
  const executable = realPath(program) ?? program;
  const isUsual = options.length === 0 && realPath(NATIVE_ABI.loader) === loader;
  return { calledAs, words, self: isUsual ? [executable] : [loader, ...options, executable] };
}

function splitCommandLine(): Omit<Call, "environment"> {
  const commandLine = ownCommandLine();
  const program = readLink("/proc/self/exe") ?? process.execPath;
  if (typeof IS_EXECUTABLE !== "undefined" && isLoader(program)) return callThroughLoader(program, commandLine);
  if (typeof IS_EXECUTABLE !== "undefined")
    return { calledAs: commandLine[0] ?? "", words: commandLine.slice(1), self: [program] };

  // A runtime's own options come first, and it knows how many words are left for the script.
  const firstWord = commandLine.length - (process.argv.length - 2);
  const typed = commandLine[firstWord - 1] ?? "";
  // Deno has no path for a script that it has fetched.
  const script = /^(https?|jsr):/.test(typed) ? typed : (process.argv[1] ?? "");
  return {
    calledAs: script,
    words: commandLine.slice(firstWord),
    self: [program, ...commandLine.slice(1, firstWord - 1), script],
  };
}

export function ownCall(): Call {
  const call = splitCommandLine();
  const [flag, fd = "", ...rest] = call.words;
  return flag === REQUEST_FLAG
    ? { ...call, ...readRequest(parseDescriptor(fd), rest) }
    : { ...call, environment: ownEnvironment() };
}
