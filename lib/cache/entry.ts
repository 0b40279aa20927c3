// One cached result on disk:
//
//   KIND-HASH           a link to the current entry, replaced in one step
//   KIND-HASH-RANDOM/   an entry: its record, which is also its lock, and whatever its recipe made
//   KIND-HASH.lock      held by whoever builds it
//   .lock               shared by builders, exclusive for the collector

import { decode } from "../sys/bytes.ts";
import { close, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_RDWR, open, readAt } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { MEBIBYTE, readLink } from "../sys/files.ts";
import { tryLock } from "../sys/locks.ts";
import { join } from "../sys/paths.ts";
import { descriptorStatus } from "../sys/status.ts";
import { trySyscall } from "../sys/syscall.ts";
import { areUnchanged, type InputStamps } from "./inputs.ts";

export const RECORD_NAME = "record.json";
/** Part of every key. Raise it when a record changes shape, for builds between releases share a version. */
export const RECORD_FORMAT = 4;
export const ROOT_LOCK_NAME = ".lock";
/** Matches the name of an entry, and captures that of its link. */
export const ENTRY_NAME = /^([a-z-]+-[0-9a-f]{8})-[0-9a-f]{12}$/;
export const SECONDS_PER_DAY = 86_400;
const LARGEST_RECORD = 64 * MEBIBYTE;

export interface EntryRecord<Value> {
  readonly key: string;
  readonly witnesses: InputStamps;
  readonly value: Value;
}

export interface CacheEntry<Value> {
  /** Without links. */
  readonly directory: string;
  readonly value: Value;
  /** The entry is safe from collection while this descriptor is open. */
  readonly lock: number;
}

/** FNV-1a. It only has to spread names: the record holds the whole key. */
export function checksum(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, "0");
}

export function builderLockOf(root: string, name: string): string {
  return join(root, `${name}.lock`);
}

export function openLockFile(path: string): number {
  return open(path, O_RDWR | O_CREAT | O_NOFOLLOW, 0o600);
}

/** The checksum goes first, on a line of its own, so that damage never passes for a record. */
export function encodeRecord(record: EntryRecord<unknown>): string {
  const json = JSON.stringify(record);
  return `${checksum(json)}\n${json}`;
}

function decodeRecord<Value>(text: string): EntryRecord<Value> | undefined {
  const json = text.slice(text.indexOf("\n") + 1);
  return text.startsWith(`${checksum(json)}\n`) ? JSON.parse(json) : undefined;
}

function readCurrent<Value>(lock: number, key: string): EntryRecord<Value> | undefined {
  if (!tryLock(lock, "shared")) return undefined;
  const { links, modified, size } = descriptorStatus(lock);
  const record = links > 0 && size <= LARGEST_RECORD ? decodeRecord<Value>(decode(readAt(lock, 0, size))) : undefined;
  if (record?.key !== key || !areUnchanged(record.witnesses)) return undefined;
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
