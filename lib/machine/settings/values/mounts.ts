// The values of --bind, --tmpfs, --overlay and --inaccessible.
import { InvalidValue } from "../../../cli/options.ts";
import { alternatives, quote } from "../../../cli/quote.ts";
import type { MountFlag } from "../../../plan/steps.ts";
import { absolutePath } from "../../../sys/files.ts";
import type { BindMount, CustomMount, IdMapping, MountSource, OverlayMount } from "../settings.ts";
import { applyMountFlag } from "./mount-flags.ts";
import { parseContainerPath } from "./simple.ts";

const ID_MAPPINGS: readonly IdMapping[] = ["noidmap", "idmap", "rootidmap", "owneridmap"];
const BIND_OPTIONS: readonly string[] = ["rbind", "norbind", ...ID_MAPPINGS];
const MOST_LAYERS = 200;

/** Splits at colons, into at most `most` fields. A backslash makes the next character plain. */
export function splitFields(text: string, most = Number.POSITIVE_INFINITY): string[] {
  const fields: string[] = [];
  let field = "";
  for (let at = 0; at < text.length; at++) {
    if (text[at] === ":") {
      if (fields.push(field) === most - 1) return [...fields, text.slice(at + 1)];
      field = "";
      continue;
    }
    if (text[at] === "\\" && ++at === text.length) throw new InvalidValue("it ends in a backslash");
    field += text.charAt(at);
  }
  return [...fields, field];
}

function parseSource(text: string): MountSource {
  if (text === "") return { in: "scratch", path: "" };
  if (text.startsWith("+")) return { in: "container", path: parseTarget(text.slice(1)) };
  return { in: "host", path: text.startsWith("/") ? text : absolutePath(text) };
}

function parseTarget(text: string): string {
  if (!text.startsWith("/")) throw new InvalidValue(`the path in the container, ${quote(text)}, must be absolute`);
  return parseContainerPath(text);
}

export function parseBind(text: string, readOnly: boolean): BindMount {
  const [source = "", target = source.replace(/^\+/, ""), optionText = ""] = splitFields(text, 3);
  const options = optionText.split(",").filter((option) => option !== "");
  const unknown = options.find((option) => !BIND_OPTIONS.includes(option));
  if (unknown === "ro") throw new InvalidValue('"ro" is not an option; --bind-ro makes a read-only mount');
  if (unknown) throw new InvalidValue(`the option ${quote(unknown)} must be ${alternatives(BIND_OPTIONS)}`);
  const lastMapping = options.findLast((option) => option.endsWith("idmap"));
  return {
    kind: "bind",
    source: parseSource(source),
    target: parseTarget(target),
    readOnly,
    recursive: options.findLast((option) => option.endsWith("rbind")) !== "norbind",
    idMapping: ID_MAPPINGS.find((mapping) => mapping === lastMapping) ?? "noidmap",
  };
}

export function parseTmpfs(text: string): CustomMount {
  const [path = "", options] = splitFields(text, 2);
  const target = parseTarget(path);
  if (target === "/") throw new InvalidValue("a tmpfs cannot replace the root; --volatile does that");
  const flags = new Set<MountFlag>(["nodev", "strictatime"]);
  const data = (options || "mode=0755").split(",").filter((word) => !applyMountFlag(flags, word));
  return { kind: "file-system", type: "tmpfs", target, flags: [...flags], options: data.join(",") };
}

export function parseOverlay(text: string, readOnly: boolean): OverlayMount {
  const fields = splitFields(text);
  if (fields.length < 2) throw new InvalidValue("it must have at least two paths, separated by colons");
  const layers = (fields.length === 2 ? fields : fields.slice(0, -1)).map(parseSource);
  if (layers.length > MOST_LAYERS) throw new InvalidValue(`it must have at most ${MOST_LAYERS} layers`);
  if (layers.slice(0, -1).some((layer) => layer.in === "scratch"))
    throw new InvalidValue("only the upper layer can be left empty");
  const last = fields.at(-1) ?? "";
  return {
    kind: "overlay",
    layers,
    readOnly,
    target: parseTarget(fields.length === 2 ? last.replace(/^\+/, "") : last),
  };
}

export function parseInaccessible(text: string): CustomMount {
  return { kind: "inaccessible", target: parseTarget(text) };
}
