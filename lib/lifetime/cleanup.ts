import { toVesselError } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { close } from "../sys/descriptors.ts";

/** What has to be undone on the host. */
export class Cleanup {
  readonly #actions: (() => unknown)[] = [];

  /** `action` may return a promise. */
  defer(action: () => unknown): void {
    this.#actions.push(action);
  }

  /** Returns `fd`. */
  closeLater(fd: number): number {
    this.defer(() => close(fd));
    return fd;
  }

  /** Latest first. A failure is a warning, and does not keep the rest from being undone. */
  async run(): Promise<void> {
    for (let action = this.#actions.pop(); action; action = this.#actions.pop()) {
      try {
        await action();
      } catch (error) {
        log.warning(toVesselError(error).message);
      }
    }
  }
}

/** Undoes what `work` has deferred, however it ends. */
export async function withCleanup<T>(work: (cleanup: Cleanup) => Promise<T>): Promise<T> {
  const cleanup = new Cleanup();
  try {
    return await work(cleanup);
  } finally {
    await cleanup.run();
  }
}
