// The descriptors that the launcher's caller hands it.
import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { requireInherited } from "../../cli/values.ts";
import { splitOnNul } from "../../sys/bytes.ts";
import {
  close,
  closing,
  descriptorPath,
  duplicate,
  O_RDONLY,
  open,
  readToEnd,
  STDERR,
  STDIN,
  STDOUT,
  writeAll,
} from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import { isSameFile, statusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";

export interface GivenDescriptors {
  /** Gets the readiness lines. */
  readonly info: number | undefined;
  readonly exitOnReadable: number | undefined;
  readonly lockedNames: number | undefined;
}

const STATUS_DESCRIPTOR_FAILED = 71;
const FAILED = { code: "DESCRIPTOR_FAILED", status: STATUS_DESCRIPTOR_FAILED } as const;
const LONGEST_NAME_LIST = MEBIBYTE;

function requireOpen(fd: number | undefined, flag: string): void {
  try {
    if (fd !== undefined) requireInherited(fd, flag);
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    throw new VesselError(error.message, { code: error.code, remedy: error.remedy, status: STATUS_DESCRIPTOR_FAILED });
  }
}

/** Call this before opening any file. */
export function requireAllOpen({ info, exitOnReadable, lockedNames }: GivenDescriptors): void {
  requireOpen(info, "--info-fd");
  requireOpen(exitOnReadable, "--exit-on-readable");
  requireOpen(lockedNames, "--lock-env-from-fd");
}

/** A standard descriptor is replaced instead of closed, lest some other file take its number. */
export function releaseDescriptor(fd: number): void {
  if (fd === STDIN) closing(open("/dev/null", O_RDONLY), (nullDevice) => syscall("dup3", nullDevice, STDIN, 0));
  else if (fd === STDOUT) syscall("dup3", STDERR, STDOUT, 0);
  else if (fd !== STDERR) close(fd);
}

/** Deno keeps a copy of standard output for its console, and with that open no caller would see us become ready. */
export function closeCopiesOfOutput(unnamed: readonly number[]): void {
  const output = statusOf(descriptorPath(STDOUT));
  for (const fd of unnamed) if (isSameFile(statusOf(descriptorPath(fd)), output)) close(fd);
}

/** Moves `fd` out of the reach of the commands. */
export function moveToPrivateDescriptor(fd: number): number {
  const copy = duplicate(fd);
  releaseDescriptor(fd);
  return copy;
}

export function readLockedNames(fd: number | undefined): Set<string> {
  if (fd === undefined) return new Set();
  const action = `Cannot read descriptor ${fd} for --lock-env-from-fd`;
  const list = attempt(action, FAILED, () => readToEnd(fd, LONGEST_NAME_LIST));
  releaseDescriptor(fd);
  return new Set(splitOnNul(list));
}

/** The end of file on either descriptor tells the caller that we are ready. */
export function announceReadiness(info: number | undefined, lines: readonly string[]): void {
  try {
    if (info !== undefined) writeAll(info, `${lines.join("\n")}\n`);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.warning(`Cannot report on descriptor ${info} that the launcher is ready: ${error.message}`);
  }
  if (info !== undefined) releaseDescriptor(info);
  releaseDescriptor(STDOUT);
}
