// Diagnostics, which go to standard error, and results, which go to standard output.
import { STDERR, STDOUT, writeAll } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import type { Environment } from "../sys/self.ts";
import { attempt } from "./errors.ts";
import { printable } from "./quote.ts";

const LEVELS = ["error", "warning", "info", "debug"] as const;
export type Level = (typeof LEVELS)[number];

export interface LogSettings {
  program: string;
  level: Level;
  /** "tagged" is pressure-vessel's `NAME[PID]: E: text`; "bare" is nspawn's text alone. */
  style: "plain" | "tagged" | "bare";
  timestamps: boolean;
}

const settings: LogSettings = { program: "vessel", level: "warning", style: "plain", timestamps: false };

export function configureLog(changes: Partial<LogSettings>): void {
  Object.assign(settings, changes);
}

let copyFd: number | undefined;

/** From now on messages also go to `fd`, those of the info level included. */
export function copyLogTo(fd: number): void {
  copyFd = fd;
}

export function isLogged(level: Level): boolean {
  return LEVELS.indexOf(level) <= LEVELS.indexOf(settings.level);
}

/** Never lowers the level. */
export function logAtLeast(level: Level): void {
  if (!isLogged(level)) settings.level = level;
}

/** The variables by which pressure-vessel's users ask for more detail. */
export function configureLogFromEnvironment(environment: Environment): void {
  const tokens = environment.get("SRT_LOG")?.split(/[:, ]/) ?? [];
  const isOn = (variable: string): boolean => environment.get(`PRESSURE_VESSEL_${variable}`) === "1";
  if (tokens.includes("info") || isOn("LOG_INFO")) logAtLeast("info");
  if (tokens.includes("debug")) logAtLeast("debug");
  if (tokens.includes("timestamp") || isOn("LOG_WITH_TIMESTAMP")) settings.timestamps = true;
  if (tokens.includes("pid") || tokens.includes("level")) settings.style = "tagged";
  if (tokens.includes("diffable")) settings.style = "plain";
}

function timeOfDay(): string {
  const now = new Date();
  return `${now.toTimeString().slice(0, 8)}.${String(now.getMilliseconds()).padStart(3, "0")}000`;
}

export function logPrefix(level: Level): string {
  const time = settings.timestamps ? `${timeOfDay()}: ` : "";
  if (settings.style === "bare") return time;
  if (settings.style === "tagged")
    return `${time}${settings.program}[${process.pid}]: ${level.charAt(0).toUpperCase()}: `;
  return `${time}${settings.program}: ${level === "error" || level === "info" ? "" : `${level}: `}`;
}

function write(level: Level, message: string): void {
  const copies = copyFd !== undefined && (level !== "debug" || isLogged(level)) ? [copyFd] : [];
  for (const fd of isLogged(level) ? [...copies, STDERR] : copies) {
    const text = message.split("\n").map(printable).join("\n  ");
    // With standard error gone there is nobody left to tell.
    orUndefined(() => writeAll(fd, `${logPrefix(level)}${text}\n`));
  }
}

export const log = {
  error: (message: string): void => write("error", message),
  warning: (message: string): void => write("warning", message),
  info: (message: string): void => write("info", message),
  debug: (message: string): void => write("debug", message),
};

/** Prints a line of a command's result. A reader that has had enough, such as head(1), is no error. */
export function print(text: string): void {
  attempt("Cannot write to standard output", { code: "OUTPUT_FAILED" }, () =>
    orUndefined(() => writeAll(STDOUT, `${text}\n`), "EPIPE"),
  );
}
