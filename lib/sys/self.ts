// This process as its caller set it up, which the JavaScript runtime has partly overwritten.
import { splitOnNul, words } from "./bytes.ts";
import { descriptorPath, isOpen, STDERR } from "./descriptors.ts";
import { listIfPresent, readFile, readLink, readTextIfPresent } from "./files.ts";
import { syscall, trySyscall } from "./syscall.ts";

export type Environment = ReadonlyMap<string, string>;

export interface Limit {
  readonly soft: bigint;
  readonly hard: bigint;
}

export const RLIMIT_NOFILE = 7;
/** What a process gets by default, and the most that select(2) can handle. */
export const TRADITIONAL_FILE_LIMIT = 1024n;

/** process.argv replaces bytes that are not UTF-8. */
export function ownCommandLine(): string[] {
  return splitOnNul(readFile("/proc/self/cmdline"));
}

/** As getenv(3) does, takes the first of two equal names. Items without a name are dropped. */
export function parseEnvironment(items: readonly string[]): Map<string, string> {
  const environment = new Map<string, string>();
  for (const item of items) {
    const equals = item.indexOf("=");
    const name = item.slice(0, equals);
    if (equals > 0 && !environment.has(name)) environment.set(name, item.slice(equals + 1));
  }
  return environment;
}

/** process.env replaces bytes too, and runtimes add to it. */
export function ownEnvironment(): Environment {
  return parseEnvironment(splitOnNul(readFile("/proc/self/environ")));
}

export function ownIds(): { readonly uid: number; readonly gid: number } {
  return { uid: syscall("geteuid"), gid: syscall("getegid") };
}

export function parentPid(): number {
  return syscall("getppid");
}

/** The effective capabilities, as a bit set. */
export function ownCapabilities(): bigint {
  const version3 = 0x20080522;
  const sets = Buffer.alloc(24);
  syscall("capget", words(version3), sets);
  return BigInt(sets.readUInt32LE(0)) | (BigInt(sets.readUInt32LE(12)) << 32n);
}

/** Gives `undefined` where the limits of `pid` may not be read. */
export function limitOf(pid: number, resource: number): Limit | undefined {
  const limit = words(0, 0);
  if (trySyscall("prlimit64", pid, resource, 0, limit) < 0) return undefined;
  return { soft: limit.readBigUInt64LE(0), hard: limit.readBigUInt64LE(8) };
}

/** Asks the kernel by raising our own hard limit, which is then put back. */
export function canRaiseLimit(resource: number, own: Limit, hard: bigint): boolean {
  const set = (value: bigint): boolean => trySyscall("prlimit64", 0, resource, words(own.soft, value), 0) === 0;
  return set(hard) && set(own.hard);
}

/** Runtimes raise the soft limit before our code runs, so the parent's is the best witness. */
export function callerFileLimit(): Limit {
  const hard = limitOf(0, RLIMIT_NOFILE)?.hard ?? TRADITIONAL_FILE_LIMIT;
  const parent = parentPid();
  const soft = (parent > 0 ? limitOf(parent, RLIMIT_NOFILE)?.soft : undefined) ?? TRADITIONAL_FILE_LIMIT;
  return { soft: soft < hard ? soft : hard, hard };
}

function listedDescriptors(): number[] {
  return listIfPresent("/proc/self/fd").map(({ name }) => Number(name));
}

/** The runtime's event loop takes the lowest free numbers: an epoll instance and what it watches. */
function runtimeDescriptors(all = listedDescriptors()): number[] {
  const loops = all.filter((fd) => readLink(descriptorPath(fd)) === "anon_inode:[eventpoll]");
  const details = loops.map((fd) => readTextIfPresent(`/proc/self/fdinfo/${fd}`)).join("\n");
  return [...loops, ...Array.from(details.matchAll(/^tfd:\s*(\d+)/gm), (match) => Number(match[1]))];
}

/** Whether the caller passed us `fd`. Ask before opening anything that stays open. */
export function isInherited(fd: number): boolean {
  return isOpen(fd) && (fd <= STDERR || !runtimeDescriptors().includes(fd));
}

/** All such descriptors above 2. */
export function inheritedDescriptors(): number[] {
  const all = listedDescriptors();
  const ofRuntime = runtimeDescriptors(all);
  return all.filter((fd) => fd > STDERR && isOpen(fd) && !ofRuntime.includes(fd));
}

/** Ends the process at once: all our output is written unbuffered. */
export function exit(status: number): never {
  for (;;) trySyscall("exit_group", status);
}
