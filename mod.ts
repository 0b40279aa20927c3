/**
 * Vessel puts games and whole operating systems in containers. This module is the same on Bun, Deno and Node 20.
 *
 * @module
 */
export type { ErrorCode } from "./lib/cli/error-codes.ts";
export type { Child, ChildOf, OutcomeOf } from "./lib/library/child.ts";
export type { AdverbOptions, Plan, RunOptions, SpawnOptions, WrapOptions } from "./lib/library/commands.ts";
export { adverb, plan, run, spawn, wrap } from "./lib/library/commands.ts";
export { VesselError } from "./lib/library/errors.ts";
export type { ConnectOptions, KillOptions, LaunchedCommand, Launcher, LaunchOptions } from "./lib/library/launcher.ts";
export { connectToLauncher } from "./lib/library/launcher.ts";
export type { Lines } from "./lib/library/lines.ts";
export type { ExportOptions, ImportedMachine, ImportOptions, ListedMachine } from "./lib/library/machines.ts";
export { exportMachine, importMachine, listMachines, removeMachine } from "./lib/library/machines.ts";
export type { Output, ProcessOptions } from "./lib/library/process-options.ts";
export type { QueryOptions } from "./lib/library/query.ts";
export type { Outcome, Result } from "./lib/library/result.ts";
export { CommandError } from "./lib/library/result.ts";
export type { SteamGame, SteamOptions } from "./lib/library/steam.ts";
export { steamGames } from "./lib/library/steam.ts";
