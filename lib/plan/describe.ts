// A plan for people to read, and for programs.
import { printable, shellWord } from "../cli/quote.ts";
import type { Place } from "./places.ts";
import type { HelperPlan, Step } from "./steps.ts";

const OP_COLUMN = 12;
const LONGEST_SHOWN_CONTENT = 60;
const OCTAL_FIELDS = ["mode", "mask"];

function isPlace(value: object): value is Place {
  return "within" in value;
}

function describePlace({ within, path }: Place): string {
  const area = within === "" ? "proc" : within.slice(1);
  return area === "" ? shellWord(path) : `${shellWord(area)}:${shellWord(path)}`;
}

function describeValue(value: unknown): string {
  if (typeof value === "string") return shellWord(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Uint8Array) return `(${value.length} bytes)`;
  if (Array.isArray(value)) return `[${value.map(describeValue).join(" ")}]`;
  return isPlace(value) ? describePlace(value) : `{${describeFields(value)}}`;
}

function describeField([name, value]: [string, unknown]): string {
  if (typeof value === "number" && OCTAL_FIELDS.includes(name)) return `${name}=0${value.toString(8)}`;
  const isLongContent = name === "content" && typeof value === "string" && value.length > LONGEST_SHOWN_CONTENT;
  return `${name}=${isLongContent ? `(${value.length} characters)` : describeValue(value)}`;
}

function describeFields(fields: object): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return given.map(describeField).join(" ");
}

function describeLine(op: string, fields: object): string {
  return printable(`${op.padEnd(OP_COLUMN)} ${describeFields(fields)}`.trimEnd());
}

/** What the planner does at a rendezvous follows it, indented, and so does a fallback. */
function describeStep({ op, failure, fallback = [], ...fields }: Step): string[] {
  const optional = (failure?.severity ?? "error") === "error" ? "" : " (optional)";
  const host = ("host" in fields && fields.host) || [];
  return [
    describeLine(op, { ...fields, host: undefined }) + optional,
    ...host.map(({ op: action, ...details }) => describeLine(`  ${action}`, details)),
    ...fallback.flatMap(describeStep).map((line) => `  else ${line}`),
  ];
}

/** One line for each step. */
export function describePlan(plan: HelperPlan): string {
  const first = plan.subSandbox ? [describeLine("sub-sandbox", plan.subSandbox)] : [];
  return [...first, ...plan.steps.flatMap(describeStep)].join("\n");
}

function withoutWording({ failure: _wording, fallback, ...action }: Step): object {
  return { ...action, fallback: fallback?.map(withoutWording) };
}

/** The steps as JSON. Big integers become decimal strings, and bytes become `{ base64 }`. */
export function planAsJson(plan: HelperPlan): string {
  const steps = plan.steps.map(withoutWording);
  return JSON.stringify(
    { subSandbox: plan.subSandbox, steps },
    function replace(this: Record<string, unknown>, key, value: unknown) {
      const original = this[key];
      if (original instanceof Uint8Array) return { base64: Buffer.from(original).toString("base64") };
      return typeof value === "bigint" ? String(value) : value;
    },
  );
}
