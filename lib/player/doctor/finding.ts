import { toVesselError } from "../../cli/errors.ts";

export interface Finding {
  /** What was checked. */
  readonly topic: string;
  /** A failure keeps games from starting; a warning limits what they can do. */
  readonly status: "ok" | "warning" | "failure";
  readonly detail: string;
  readonly remedy: string | null;
  /** Set where it concerns Flatpak's Steam alone. */
  readonly steam?: "flatpak";
}

export function fine(topic: string, detail: string): Finding {
  return { topic, status: "ok", detail, remedy: null };
}

export function warning(topic: string, detail: string, remedy: string): Finding {
  return { topic, status: "warning", detail, remedy };
}

export function failure(topic: string, detail: string, remedy: string): Finding {
  return { topic, status: "failure", detail, remedy };
}

/** `remedy` serves where the error has none. */
export function fromError(kind: typeof warning, topic: string, thrown: unknown, remedy: string): Finding {
  const error = toVesselError(thrown);
  return kind(topic, error.message, error.remedy ?? remedy);
}
