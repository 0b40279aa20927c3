import { fileURLToPath } from "node:url";

/** Defined by the package's build, which puts all modules in one directory. */
declare const IS_PACKAGE: true | undefined;

/** The words that run our command line on the runtime that has imported us. */
export function selfCommand(): string[] {
  const script = fileURLToPath(
    new URL(typeof IS_PACKAGE === "undefined" ? "../../cli.ts" : "./cli.js", import.meta.url),
  );
  const options = process.versions.deno ? ["run", "--allow-all", "--quiet"] : [];
  return [process.execPath, ...options, script];
}
