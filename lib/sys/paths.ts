// Path arithmetic. Bun's node:path replaces bytes that are not UTF-8.

/** An empty, "." or ".." part, which is all that normalising can change. */
const ODD_PART = /\/\/|(?:^|\/)\.\.?(?:\/|$)/;

export function isAbsolute(path: string): boolean {
  return path.startsWith("/");
}

function normalParts(path: string): string[] {
  const parts: string[] = [];
  for (const part of path.split("/")) {
    if (part === "" || part === ".") continue;
    if (part === ".." && parts.length > 0 && parts.at(-1) !== "..") parts.pop();
    else if (part !== ".." || !isAbsolute(path)) parts.push(part);
  }
  return parts;
}

/** Keeps a final slash. */
export function join(...paths: string[]): string {
  let path = "";
  for (const each of paths) if (each !== "") path = path === "" ? each : `${path}/${each}`;
  if (!ODD_PART.test(path)) return path || ".";
  const body = normalParts(path).join("/");
  const ending = path.endsWith("/") ? "/" : "";
  if (isAbsolute(path)) return body === "" ? "/" : `/${body}${ending}`;
  return (body || ".") + ending;
}

function withoutFinalSlashes(path: string): string {
  let end = path.length;
  while (end > 0 && path[end - 1] === "/") end--;
  return path.slice(0, end);
}

export function basename(path: string, suffix = ""): string {
  const trimmed = withoutFinalSlashes(path);
  const name = trimmed.slice(trimmed.lastIndexOf("/") + 1);
  return name.length > suffix.length && name.endsWith(suffix) ? name.slice(0, name.length - suffix.length) : name;
}

export function dirname(path: string): string {
  const slash = withoutFinalSlashes(path).lastIndexOf("/");
  if (slash > 0) return path.slice(0, slash);
  return isAbsolute(path) ? "/" : ".";
}

/** Both paths are absolute. */
export function relative(from: string, to: string): string {
  const start = normalParts(from);
  const end = normalParts(to);
  let shared = 0;
  while (shared < start.length && start[shared] === end[shared]) shared++;
  return [...start.slice(shared).map(() => ".."), ...end.slice(shared)].join("/");
}

/** Whether `path` is `directory` or lies below it. Both are normalised. */
export function isWithin(path: string, directory: string): boolean {
  if (!path.startsWith(directory)) return false;
  return path.length === directory.length || directory === "/" || path[directory.length] === "/";
}

export function components(path: string): string[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

/** The non-empty items of a list such as PATH. */
export function splitPathList(list: string | undefined): string[] {
  return (list ?? "").split(":").filter((item) => item !== "");
}
