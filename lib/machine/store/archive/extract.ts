// Has tar unpack one stream, compressed or not, into a new directory.

import { log } from "../../../cli/log.ts";
import { quote } from "../../../cli/quote.ts";
import type { ProgramResult } from "../../../plan/programs.ts";
import { close, pipe, readUpTo } from "../../../sys/descriptors.ts";
import { EventLoop } from "../../../sys/event-loop.ts";
import { makeDirectory } from "../../../sys/files.ts";
import type { IdMaps } from "../../../sys/id-maps.ts";
import { components } from "../../../sys/paths.ts";
import type { Environment } from "../../../sys/self.ts";
import { type HardLink, TarComplaints } from "./complaints.ts";
import { compressionOfContent, decompressCommand } from "./compression.ts";
import { pathOfEntry } from "./entry-paths.ts";
import { type ArchiveEntry, BLOCK_SIZE, HeaderScanner } from "./headers.ts";
import type { Losses } from "./losses.ts";
import { complaintOf, startFilter, Transfer, type TransferOptions, widePipe } from "./pipeline.ts";
import { ArchiveProblem } from "./problem.ts";
import { Repairs } from "./repairs.ts";

/** An SELinux label belongs to the policy of the host that gave it. */
export const TAR_FIDELITY = ["--numeric-owner", "--xattrs", "--xattrs-include=*", "--xattrs-exclude=security.selinux"];
const TAR = [
  ...["tar", "--extract", "--file=-", "--record-size=256K", "--read-full-records"],
  ...["--same-owner", "--same-permissions", ...TAR_FIDELITY],
  ...["--quoting-style=c", "--warning=none", "--warning=xattr-write"],
];
const TAR_FAILURE = 2;

export interface ExtractContext {
  readonly environment: Environment;
  /** The ids that exist here, as `inside`. */
  readonly ids: IdMaps;
  readonly losses: Losses;
}

export interface ExtractRequest extends ExtractContext {
  readonly source: number;
  /** The default is all that `source` has. */
  readonly size?: number;
  /** It must not exist, so that tar meets no link that it has not made itself. */
  readonly directory: string;
  /** Told how much of `source` has been read. */
  readonly onProgress: (total: number) => void;
  /** Sees the stream as tar gets it. */
  readonly onTarData?: (bytes: Buffer) => void;
  readonly onDirectory?: (path: string) => void;
  /** For a stream that a digest shows to be whole. */
  readonly mayLackEnd?: boolean;
}

/** Where the uncompressed stream comes from. */
type Supply = Pick<TransferOptions, "from" | "head" | "size"> & {
  readonly onData?: (bytes: Buffer) => void;
  readonly finish?: () => void;
};

function openSupply({ source, size, environment, onProgress }: ExtractRequest, loop: EventLoop): Supply {
  let total = 0;
  const onData = (bytes: Buffer): void => {
    total += bytes.length;
    onProgress(total);
  };
  const head = readUpTo(source, Math.min(BLOCK_SIZE, size ?? BLOCK_SIZE));
  const compression = compressionOfContent(head);
  if (!compression) return { from: source, head, size, onData };

  const [input, output] = [widePipe(), widePipe()];
  const wait = startFilter(decompressCommand(compression), { environment, streams: [input.reader, output.writer] });
  new Transfer(loop, { from: source, to: input.writer, head, size, onData, needsReader: true });
  const finish = (): void => {
    const result = wait();
    if (result.status === 0) return;
    throw new ArchiveProblem("damaged", `it is truncated or damaged (${complaintOf(compression, result)})`);
  };
  return { from: output.reader, finish };
}

function noteEntry(entry: ArchiveEntry, repairs: Repairs, { onDirectory }: ExtractRequest): void {
  if (components(entry.name).includes(".."))
    throw new ArchiveProblem("unsafe", `its entry ${quote(entry.name)} has ".." in its name`);
  const path = pathOfEntry(entry.name);
  repairs.note(path, entry);
  if (entry.type === "directory") onDirectory?.(path);
}

function checkOutcome(result: ProgramResult, { hasAllowedError, firstUnknown }: TarComplaints): void {
  if (result.status === 0 && firstUnknown) log.warning(firstUnknown);
  if (result.status === 0 || (result.status === TAR_FAILURE && hasAllowedError && !firstUnknown)) return;
  throw new ArchiveProblem(undefined, firstUnknown ?? complaintOf("tar", result));
}

/** Returns the hard links whose targets the stream lacks. After a failure the programs run on until we exit. */
export function extract(request: ExtractRequest): HardLink[] {
  const { directory, environment, ids, losses } = request;
  const loop = new EventLoop();
  const repairs = new Repairs(ids, losses);
  const complaints = new TarComplaints(losses);
  const scanner = new HeaderScanner((entry) => noteEntry(entry, repairs, request));
  makeDirectory(directory);

  const supply = openSupply(request, loop);
  const [input, errors] = [widePipe(), pipe()];
  const before = [{ op: "chdir", directories: [directory] } as const];
  const wait = startFilter(TAR, { environment, before, streams: [input.reader, undefined, errors.writer] });
  const listening = new Transfer(loop, { from: errors.reader, onData: (bytes) => complaints.push(bytes) });
  const feeding = new Transfer(loop, {
    ...supply,
    to: input.writer,
    onData(bytes) {
      supply.onData?.(bytes);
      request.onTarData?.(bytes);
      scanner.push(bytes);
    },
    onEnd() {
      supply.finish?.();
      // tar itself takes a stream that stops between two entries for a whole one.
      if (!scanner.hasEnded && !request.mayLackEnd) throw scanner.truncation();
      return scanner.missingEnd();
    },
  });
  loop.runUntil(() => feeding.isDone && listening.isDone);
  close(errors.reader);
  if (supply.from !== request.source) close(supply.from);
  checkOutcome(wait(), complaints);
  repairs.carryOut(directory);
  return complaints.missingLinks;
}
