// Has tar write a tree as a stream, and a compressor pack it.

import { log } from "../../../cli/log.ts";
import type { StopRequests } from "../../../lifetime/stop-requests.ts";
import type { ProgramResult } from "../../../plan/programs.ts";
import type { Step } from "../../../plan/steps.ts";
import { close, duplicate } from "../../../sys/descriptors.ts";
import type { Environment } from "../../../sys/self.ts";
import { type Compression, compressCommand } from "./compression.ts";
import { TAR_FIDELITY } from "./extract.ts";
import { complaintOf, startFilter, Transfer, widePipe } from "./pipeline.ts";
import { ArchiveProblem, fullDiskIn } from "./problem.ts";

/** Sorted and without times of access, so that two exports of a tree can be compared. */
const TAR = [
  ...["tar", "--create", "--file=-", "--format=pax", "--sparse", "--sort=name", ...TAR_FIDELITY],
  ...["--pax-option=exthdr.name=%d/PaxHeaders/%f,delete=atime,delete=ctime", "."],
];
const STATUS_BROKEN_PIPE = 141;

export interface CreateRequest {
  /** They take tar into the tree, with the ids that it is to see. */
  readonly steps: readonly Step[];
  readonly output: number;
  readonly compression: Compression | undefined;
  readonly environment: Environment;
  readonly stop: StopRequests;
  /** Told how many bytes tar has written. */
  readonly onProgress: (total: number) => void;
}

function requireSuccess(program: string, result: ProgramResult): void {
  if (result.status === 0) return;
  if (result.status === STATUS_BROKEN_PIPE)
    throw new ArchiveProblem(undefined, "the program that reads its output has exited");
  const complaint = complaintOf(program, result);
  throw fullDiskIn(complaint) ?? new ArchiveProblem(undefined, complaint);
}

/** After a failure the programs run on until we exit. */
export function createArchive({ steps, output, compression, environment, stop, onProgress }: CreateRequest): void {
  const [fromTar, toPacker] = [widePipe(), widePipe()];
  // Even without compression a program does the writing, as we must not block on the caller's descriptor.
  const [packer = "cat", ...flags] = compression ? compressCommand(compression) : [];
  const packed = startFilter([packer, ...flags], { environment, streams: [toPacker.reader, duplicate(output)] });
  const written = startFilter(TAR, { environment, before: steps, streams: [undefined, fromTar.writer] });
  let total = 0;
  const onData = (bytes: Buffer): void => {
    total += bytes.length;
    onProgress(total);
  };
  const transfer = new Transfer(stop.loop, { from: fromTar.reader, to: toPacker.writer, onData, needsReader: true });
  stop.loop.runUntil(() => transfer.isDone || stop.count > 0);
  stop.throwIfStopped();
  close(fromTar.reader);
  const results = { packer: packed(), tar: written() };
  stop.throwIfStopped();
  requireSuccess(packer, results.packer);
  requireSuccess("tar", results.tar);
  // Such as that it has left out a socket.
  if (results.tar.errors) log.warning(results.tar.errors.trim());
}
