import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";

/** Everything below `path`, for comparing two moments. */
export function snapshot(path) {
  const status = lstatSync(path);
  if (status.isSymbolicLink()) return `-> ${readlinkSync(path)}`;
  if (!status.isDirectory()) return `${status.mode.toString(8)} ${Bun.hash(readFileSync(path))}`;
  return Object.fromEntries(readdirSync(path).map((name) => [name, snapshot(join(path, name))]));
}
