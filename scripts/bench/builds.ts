// The copies of the executables that are timed. The originals may be closed to the player.
import { closeSync, copyFileSync, fsyncSync, mkdirSync, openSync, rmSync } from "node:fs";
import { dirname } from "node:path";

/** By the path of the copy. */
const originals = new Map<string, string>();

/**
 * Linux caches a file that was just written in large pieces, and it starts some 2 ms sooner for as long as they stay
 * whole. A new copy for each measurement keeps that from favouring one row or one build. Other paths are left alone.
 */
export function renewCopy(path: string): void {
  const original = originals.get(path);
  if (original === undefined) return;
  rmSync(path, { force: true });
  copyFileSync(original, path);
  const fd = openSync(path, "r");
  fsyncSync(fd);
  closeSync(fd);
}

/** Returns `path`. */
export function addCopy(original: string, path: string): string {
  originals.set(path, original);
  mkdirSync(dirname(path), { recursive: true });
  renewCopy(path);
  return path;
}
