// One cached result on disk:
//
//   KIND-HASH           a link to the current entry, replaced in one step
//   KIND-HASH-RANDOM/   an entry: its record, which is also its lock, and whatever its recipe made
//   KIND-HASH.lock      held by whoever builds it
//   .lock               shared by builders, exclusive for the collector

import { decodeRange, encode, toBytes } from "../sys/bytes.ts";
import { close, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_RDWR, open, readAt } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { MEBIBYTE, readLink } from "../sys/files.ts";
import { tryLock } from "../sys/locks.ts";
import { join } from "../sys/paths.ts";
import { descriptorStatus } from "../sys/status.ts";
import { trySyscall } from "../sys/syscall.ts";
import { areUnchanged, formatHash, HASH_DIGITS } from "./inputs.ts";

export const RECORD_NAME = "record.json";
/** Part of every key. Raise it when a record changes shape, for builds between releases share a version. */
export const RECORD_FORMAT = 5;
export const ROOT_LOCK_NAME = ".lock";
/** Matches the name of an entry, and captures that of its link. */
export const ENTRY_NAME = /^([a-z-]+-[0-9a-f]{8})-[0-9a-f]{12}$/;
export const SECONDS_PER_DAY = 86_400;
const LARGEST_RECORD = 64 * MEBIBYTE;
const NEWLINE = 0x0a;

export interface EntryRecord<Value> {
  readonly key: string;
  readonly value: Value;
}

export interface CacheEntry<Value> {
  /** Without links. */
  readonly directory: string;
  readonly value: Value;
  /** The entry is safe from collection while this descriptor is open. */
  readonly lock: number;
}

/** FNV-1a, which spreads names and notices damage. The first call of Bun's own sums would take longer than all of this. */
export function checksum(content: string | Uint8Array): string {
  const bytes = toBytes(content);
  let hash = 0x811c9dc5;
  for (let at = 0; at < bytes.length; at++) hash = Math.imul(hash ^ (bytes[at] ?? 0), 0x01000193);
  return formatHash(hash);
}

export function builderLockOf(root: string, name: string): string {
  return join(root, `${name}.lock`);
}

export function openLockFile(path: string): number {
  return open(path, O_RDWR | O_CREAT | O_NOFOLLOW, 0o600);
}

/** A line with the checksum of the rest, so that damage never passes for a record; a line of JSON; the inputs' stamps. */
export function encodeRecord(record: EntryRecord<unknown>, stamps = ""): Uint8Array {
  const body = encode(`${JSON.stringify(record)}\n${stamps}`);
  return Buffer.concat([encode(`${checksum(body)}\n`), body]);
}

function decodeCurrent<Value>(bytes: Buffer, key: string): EntryRecord<Value> | undefined {
  const body = bytes.subarray(HASH_DIGITS + 1);
  if (decodeRange(bytes, 0, HASH_DIGITS + 1) !== `${checksum(body)}\n`) return undefined;
  const end = body.indexOf(NEWLINE);
  const record: EntryRecord<Value> = JSON.parse(decodeRange(body, 0, end));
  return record.key === key && areUnchanged(body.subarray(end + 1)) ? record : undefined;
}

function readCurrent<Value>(lock: number, key: string): EntryRecord<Value> | undefined {
  if (!tryLock(lock, "shared")) return undefined;
  const { links, modified, size } = descriptorStatus(lock);
  const record = links > 0 && size <= LARGEST_RECORD ? decodeCurrent<Value>(readAt(lock, 0, size), key) : undefined;
  if (!record) return undefined;
  // The record's time tells the collector when the entry was last used.
  if (Date.now() / 1000 - modified.seconds > SECONDS_PER_DAY) trySyscall("utimensat", lock, 0, 0, 0);
  return record;
}

/** Gives `undefined` unless there is a whole entry for `key` whose inputs are unchanged. */
export function openEntry<Value>(root: string, name: string, key: string): CacheEntry<Value> | undefined {
  const target = readLink(join(root, name));
  if (target === undefined || !ENTRY_NAME.test(target)) return undefined;
  const directory = join(root, target);
  const lock = orUndefined(() => open(join(directory, RECORD_NAME), O_RDONLY | O_NONBLOCK));
  if (lock === undefined) return undefined;
  const record = orUndefined(() => readCurrent<Value>(lock, key));
  if (record) return { directory, value: record.value, lock };
  close(lock);
  return undefined;
}
