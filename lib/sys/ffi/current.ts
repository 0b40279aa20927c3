import type { Libc } from "./libc.ts";

function loadAdapter(): Promise<{ libc: Libc }> {
  if (process.versions.bun) return import("./bun.ts");
  return process.versions.deno ? import("./deno.ts") : import("./node.ts");
}

/** In the executable, "#libc" is the Bun adapter itself; see package.json. */
export const { libc } = await loadAdapter();
