// What stays in sight although the home is hidden: the desktop's files, and what the launch names.

import type { ContainerBuilder } from "../builder.ts";
import type { GameSettings } from "../settings.ts";
import { exposeDesktopFiles } from "./desktop-files.ts";
import { Exposer } from "./exposer.ts";
import { exposeArguments, exposeVariables } from "./named-paths.ts";
import { References } from "./references.ts";

/** Call this when the view is otherwise complete, so that whatever was shared on purpose goes first. */
export async function exposeHostFiles(builder: ContainerBuilder, settings: GameSettings): Promise<void> {
  const { home, runtime, launchVariables, hostVariables = [], command } = settings;
  const exposer = new Exposer(builder, runtime !== undefined);
  const references = new References(exposer);
  const variables = new Map([
    ...builder.environment,
    ...hostVariables.map(({ name, value }) => [name, value] as const),
  ]);
  exposeVariables(exposer, references, variables, launchVariables ?? []);
  if (launchVariables) exposeArguments(exposer, references, command);
  if (home.kind !== "shared") exposeDesktopFiles(exposer, references, runtime?.graphicsProvider !== undefined);
  await references.exposeDependencies();
}
