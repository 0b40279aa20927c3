import { spawn } from "node:child_process";
import { constants } from "node:os";
import { PATIENCE_MILLISECONDS } from "./patience.ts";

/** Polls until `check` gives something truthy, and returns that. */
export async function until(check, what = "the condition") {
  for (const deadline = Date.now() + PATIENCE_MILLISECONDS; Date.now() < deadline; await Bun.sleep(10)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${typeof what === "function" ? what() : what}`);
}

/** A running program in a process group of its own, with its output collected. */
export class Child {
  #output = { stdout: [], stderr: [] };
  #hasExited = false;

  /** `input` is bytes or text, or "open" to write to `stdin` later. */
  constructor(argv, { cwd, env, input }) {
    const stdio = [input === undefined ? "ignore" : "pipe", "pipe", "pipe"];
    const child = spawn(argv[0], argv.slice(1), { cwd, env, stdio, detached: true });
    this.pid = child.pid;
    this.stdin = child.stdin?.on("error", () => {});
    if (input !== undefined && input !== "open") child.stdin.end(input);
    for (const name of ["stdout", "stderr"]) child[name].on("data", (chunk) => this.#output[name].push(chunk));

    /** Settles when the process has ended, whoever still holds its output. */
    this.exited = new Promise((resolve) => child.on("exit", resolve)).then(() => {
      this.#hasExited = true;
    });
    /** Settles when its output has ended too. `status` is as a shell reports it. */
    this.result = new Promise((resolve, reject) => {
      child.on("error", reject).on("close", (code, signal) => {
        const status = code ?? 128 + constants.signals[signal];
        resolve({
          status,
          signal,
          stdout: this.stdout,
          stderr: this.stderr,
          bytes: Buffer.concat(this.#output.stdout),
        });
      });
    });
  }

  get stdout() {
    return Buffer.concat(this.#output.stdout).toString();
  }

  get stderr() {
    return Buffer.concat(this.#output.stderr).toString();
  }

  get isRunning() {
    return !this.#hasExited;
  }

  /** Waits until standard output holds `text`. */
  printed(text) {
    const what = () => `${JSON.stringify(text)} in:\n${this.stdout}\n${this.stderr}`;
    return until(() => this.stdout.includes(text), what);
  }

  kill(signal = "SIGTERM") {
    if (this.isRunning) process.kill(this.pid, signal);
  }

  /** Only while the leader lives: afterwards its pid could be somebody else's. */
  killGroup(signal = "SIGKILL") {
    try {
      if (this.isRunning) process.kill(-this.pid, signal);
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
}
