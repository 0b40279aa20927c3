/**
 * Vessel puts games and whole operating systems in containers. This module is the same on Bun, Deno and Node 20.
 *
 * @module
 */
export { VesselError } from "./lib/cli/errors.ts";
export type { Child, Output, ProcessOptions, Result } from "./lib/library/child.ts";
export type { AdverbOptions, Plan, RunOptions, SpawnOptions, WrapOptions } from "./lib/library/commands.ts";
export { adverb, plan, run, spawn, wrap } from "./lib/library/commands.ts";
export type { ConnectOptions, KillOptions, LaunchedCommand, Launcher, LaunchOptions } from "./lib/library/launcher.ts";
export { connectToLauncher } from "./lib/library/launcher.ts";
export type { SteamGame, SteamOptions } from "./lib/library/steam.ts";
export { steamGames } from "./lib/library/steam.ts";
