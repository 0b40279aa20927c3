/** The way by which clients reach a launcher: a socket, or the session bus. */
export interface Listener {
  /** The NAME=VALUE lines that tell clients where we are. */
  readonly readiness: readonly string[];
  /** The option that points a client at us. */
  readonly clientOption: string;
  /** Clients that are connected carry on. It may be called again. */
  stopAccepting(): void;
  /** Lets another launcher have our bus names. */
  releaseNames(): void;
  /** Whether all that we sent has left this process. */
  isFlushed(): boolean;
}
