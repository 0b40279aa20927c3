import { buildExecutable } from "./executable.ts";
import { buildHelper } from "./helper.ts";

await buildHelper();
await buildExecutable();
