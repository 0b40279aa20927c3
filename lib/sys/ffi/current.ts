import { bunLibc } from "./bun.ts";
import { denoLibc } from "./deno.ts";
import type { Libc } from "./libc.ts";
import { nodeLibc } from "./node.ts";

/** Defined by the executable's build, which can then leave the other adapters out. */
declare const IS_EXECUTABLE: true | undefined;

function openLibc(): Libc {
  if (typeof IS_EXECUTABLE !== "undefined" || process.versions.bun) return bunLibc();
  return process.versions.deno ? denoLibc() : nodeLibc();
}

export const libc: Libc = openLibc();
