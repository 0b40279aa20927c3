// Short forms of the steps that a game's planner makes most often.
import { inContainer, onHost } from "../plan/places.ts";
import type { Failure, Step } from "../plan/steps.ts";

export const IGNORED: Failure = { severity: "ignored" };
export const WARNED: Failure = { severity: "warning" };

export function bindReadOnly(source: string, target: string, failure?: Failure): Step {
  return { op: "bind", source: onHost(source), target: inContainer(target), restrictions: ["ro"], failure };
}

export function link(path: string, text: string, failure?: Failure): Step {
  return { op: "symlink", target: inContainer(path), text, failure };
}

export function file(path: string, content: string | Uint8Array, mode?: number): Step {
  return { op: "file", target: inContainer(path), content, mode };
}
