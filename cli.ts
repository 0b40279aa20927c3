#!/usr/bin/env node
/**
 * The `vessel` command, from its sources.
 *
 * @module
 */
import { refuseToStart, requireHelper } from "./lib/commands/preflight.ts";

await requireHelper();
await import("./lib/commands/entry.ts").catch((error: Error) =>
  refuseToStart(
    `its sources do not load: ${error.message.split("\n")[0]}`,
    "They need glibc, and on Node the package koffi. On Deno they need --allow-all",
  ),
);
