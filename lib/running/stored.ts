// Reads what record.ts wrote. Any process can make such a file, so nothing in it is taken on trust.
import type { Step } from "../plan/steps.ts";
import {
  asCount,
  asList,
  asObject,
  asText,
  type JsonObject,
  optional,
  readJsonObject,
  ShapeError,
} from "../sys/json.ts";
import { RECORD_FORMAT, type RunningRecord } from "./record.ts";

const LARGEST_ID = 2 ** 32 - 2;
const MOST_CPUS = 8192;

const asId = (value: unknown): number => asCount(value, LARGEST_ID);

function asBits(value: unknown): bigint {
  if (!/^-?\d{1,20}$/.test(asText(value))) throw new ShapeError("a 64-bit number is missing");
  return BigInt.asUintN(64, BigInt(asText(value)));
}

function asVariable(value: unknown): [string, string] {
  const [name, text] = asList(value, asText);
  return [asText(name), asText(text)];
}

/** A step of any other kind could act outside the container, and makes the record invalid. */
function asRestriction(value: unknown): Step {
  const step = asObject(value);
  switch (step.op) {
    case "ids": {
      const ids = { op: "ids", uid: asId(step.uid), gid: asId(step.gid) } as const;
      return step.groups === undefined ? ids : { ...ids, groups: asList(step.groups, asId) };
    }
    case "drop-bounding":
      return { op: "drop-bounding", capabilities: asBits(step.capabilities) };
    case "ambient":
      return { op: "ambient", capabilities: asBits(step.capabilities) };
    case "capabilities":
      return {
        op: "capabilities",
        effective: asBits(step.effective),
        permitted: asBits(step.permitted),
        inheritable: asBits(step.inheritable),
      };
    case "no-new-privileges":
      return { op: "no-new-privileges" };
    case "seccomp":
      return { op: "seccomp", program: Buffer.from(asText(step.program), "base64") };
    case "personality":
      return { op: "personality", persona: asId(step.persona) };
    case "limit": {
      const limit = { soft: asBits(step.soft), hard: asBits(step.hard) };
      return { op: "limit", resource: asId(step.resource), limit, failure: { severity: "ignored" } };
    }
    case "affinity":
      return { op: "affinity", cpus: asList(step.cpus, (cpu) => asCount(cpu, MOST_CPUS)) };
    case "umask":
      return { op: "umask", mask: asId(step.mask) };
    default:
      throw new ShapeError("a step is not a restriction");
  }
}

function asRecord(stored: JsonObject): RunningRecord | undefined {
  if (stored.format !== RECORD_FORMAT || (stored.kind !== "game" && stored.kind !== "machine")) return undefined;
  return {
    kind: stored.kind === "game" ? "game" : "machine",
    name: asText(stored.name),
    appId: optional(stored.appId, asText),
    command: asList(stored.command, asText),
    environment: new Map(asList(stored.environment, asVariable)),
    directory: asText(stored.directory),
    steps: asList(stored.steps, asRestriction),
    leader: optional(stored.leader, asId),
    storage: optional(stored.storage, asText),
  };
}

export function parseRecord(text: string): RunningRecord | undefined {
  return readJsonObject(text, asRecord);
}
