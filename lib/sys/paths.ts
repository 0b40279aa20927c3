// Path arithmetic that node:path lacks, or does with a working directory that has lost bytes.

import { workingDirectory } from "./files.ts";
import { isAbsolute, join } from "./path-names.ts";

/** Without ".", ".." or a final slash. Links are not looked at. */
export function absolutePath(path: string): string {
  return join(isAbsolute(path) ? "/" : workingDirectory(), path, ".");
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
