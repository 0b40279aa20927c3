// What a child is to do, and how it is steered. These types name none of Node's, which users may not have.

export interface Task {
  /** Such as ["steam", "games"]. */
  readonly name: readonly string[];
  /** Options and operands. */
  readonly words: readonly string[];
  /** Options that go before those. They may depend on whether the caller reads or writes a stream. */
  readonly defaults?: (isRedirected: boolean) => readonly string[];
  /** Descriptors of ours that it gets under the same numbers. */
  readonly descriptors?: readonly number[];
  /** Changes to the environment. `undefined` removes a variable. */
  readonly variables?: Readonly<Record<string, string | undefined>>;
  /** The number at which a launcher's client gets a socket to us. */
  readonly link?: number;
  readonly isMachine?: boolean;
  /** The default of the option. */
  readonly gracePeriod?: number | undefined;
}

/** Reaches a command, which is never the process that we have started. */
export interface Control {
  /** `group` is for a launcher's command. */
  signal(signal: number, group?: boolean): void;
  /** Sends SIGTERM to the command, and to its descendants. */
  requestEnd(): void;
  /** Only for a launcher's command. It is `undefined` if that did not start. */
  readonly commandPid?: Promise<number | undefined>;
}
