// Runs files of Deno.test cases on Node or Bun, and reports as `deno test --reporter=tap` does.
import process from "node:process";
import { Deno } from "@deno/shim-deno";
import { testDefinitions } from "@deno/shim-deno/test-internals";

globalThis.Deno = { test: Deno.test };
for (const file of process.argv.slice(2)) await import(file);

for (const [index, { name, fn }] of testDefinitions.entries()) {
  try {
    await fn();
    console.log(`ok ${index + 1} - ${name}`);
  } catch (error) {
    console.log(`not ok ${index + 1} - ${name}\n${error.stack}`);
    process.exitCode = 1;
  }
}
