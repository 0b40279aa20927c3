// Compiles the sources, ahead of time, into the one file that users download.
import $, { type Path } from "dax";
import { EXECUTABLE, ROOT } from "./project.ts";

const FLAGS = [
  "--compile",
  "--aot",
  "--trim",
  // Without these three the executable is 7 MB larger, and keeps a compiler that nothing calls.
  "--trim-locales=en",
  "--disallow-code-generation-from-strings=strict",
  "--no-compile-function-source",
  // Both would be read from the working directory, which is the game's.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
  "--define=IS_EXECUTABLE=true",
  // Only Node needs it.
  "--external=koffi",
];

export async function buildExecutable(
  output: Path = EXECUTABLE,
  sources: Path = ROOT,
  bun: readonly string[] = [process.execPath],
): Promise<void> {
  const compiler = $`${bun} build ${FLAGS} --outfile ${output} lib/commands/entry.ts`.cwd(sources);
  // On success it only prints tuning advice, which would get in the way of "npm start".
  const { code, combined } = await compiler.captureCombined().quiet().noThrow();
  if (code !== 0) throw new Error(`Cannot compile the executable:\n${combined}`);
}
