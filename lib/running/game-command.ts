// Finds the game in a command line that starts with Steam's wrappers, Valve's container or a player's own tools.
import { basename } from "../sys/paths.ts";

/** They stay beside the command that they start. */
export const SUPERVISOR =
  /^((srt-|pv-)?bwrap|(pv|pressure-vessel)-adverb|steam-runtime-(launcher-service|supervisor)|pressure-vessel-launcher)$/;
/** Like those of a supervisor, their own arguments end with "--". */
const ENDS_WITH_DASHES =
  /^(steam-launch-wrapper|reaper|.*-entry-point(-v2)?|run-in-\w+|(pressure-)?vessel(-wrap|-unruntime)?|gamescope)$/;
/** Their own arguments are options, variables and numbers. */
const PREFIX =
  /^(env|nice|ionice|taskset|timeout|setsid|nohup|gamemoderun|mangohud|prime-run|obs-gamecapture|wine(64)?|umu-run)$/;
const OWN_ARGUMENT = /^(-|\w+=|\d[\d.,-]*[smhd]?$)/;
/** Each takes one word: the name of a layer, or a verb. */
const TAKES_ONE_WORD = /^(steam-runtime-launcher-interface-0|proton)$/;
const INTERPRETER = /^((ba|da|z|k|a)?sh|python[\d.]*|perl)$/;

export function programName([program = "shell"]: readonly string[]): string {
  return basename(program);
}

export function isInterpreted(words: readonly string[]): boolean {
  return INTERPRETER.test(programName(words));
}

/** A script's command line as it was before the kernel put the interpreter in front. */
export function withoutInterpreter(words: readonly string[]): readonly string[] {
  if (!isInterpreted(words)) return words;
  const script = words.findIndex((word, index) => index > 0 && !word.startsWith("-"));
  const isInline = words.slice(1, script).some((option) => /^-\w*c$/.test(option));
  return script < 0 || isInline ? words : words.slice(script);
}

/** Where the command starts that the first word runs, or a number below 1 if that word is no known wrapper. */
function wrappedStart(words: readonly string[]): number {
  const name = programName(words);
  if (TAKES_ONE_WORD.test(name)) return words[2] === "--" ? 3 : 2;
  if (SUPERVISOR.test(name) || ENDS_WITH_DASHES.test(name)) return words.indexOf("--") + 1;
  if (PREFIX.test(name)) return words.findIndex((word, index) => index > 0 && !OWN_ARGUMENT.test(word));
  // Whatever stands before one of Steam's own words is a wrapper too.
  const marker = words.findIndex((word) => /^(SteamLaunch|(--verb=)?waitforexitandrun)$/.test(word));
  if (marker < 0) return 0;
  return words[marker] === "waitforexitandrun" ? marker + 1 : words.indexOf("--", marker) + 1;
}

export function withoutWrappers(command: readonly string[]): readonly string[] {
  let words = withoutInterpreter(command);
  for (let start = wrappedStart(words); start > 0 && start < words.length; start = wrappedStart(words)) {
    words = withoutInterpreter(words.slice(start));
  }
  return words;
}
