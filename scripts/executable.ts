// Compiles the sources, ahead of time, into the one file that users download.
import $, { type Path } from "dax";
import { EXECUTABLE, ROOT } from "./project.ts";

const FLAGS = [
  "--compile",
  "--aot",
  "--trim",
  // Both would be read from the working directory, which is the game's.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
  "--conditions=executable",
  "--define=IS_EXECUTABLE=true",
];

export async function buildExecutable(output: Path = EXECUTABLE): Promise<void> {
  await $`${process.execPath} build ${FLAGS} --outfile ${output} cli.ts`.cwd(ROOT).quiet("stdout");
}
