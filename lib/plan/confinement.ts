import { here } from "./places.ts";
import type { Step } from "./steps.ts";

/** In a new mount namespace: whatever names and links an archive holds, tar can write to this one directory alone. */
export function writableOnly(directory: string): Step[] {
  return [
    { op: "attributes", target: here("/"), recursive: true, propagation: "private" },
    { op: "bind", source: here(directory), target: here(directory) },
    { op: "attributes", target: here("/"), recursive: true, set: ["ro"] },
    { op: "attributes", target: here(directory), clear: ["ro"], set: ["nodev"] },
    { op: "chdir", directories: [directory] },
  ];
}
