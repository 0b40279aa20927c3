// The kinds of value that options of several topics take.
import { parseBoolean, parsePath } from "../values/simple.ts";

export const BOOLEAN = { value: "BOOL", parse: parseBoolean } as const;
export const PATH = { value: "PATH", parse: parsePath } as const;
