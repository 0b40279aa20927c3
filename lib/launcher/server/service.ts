// A launcher from its start to its exit.
import { toVesselError, VesselError } from "../../cli/errors.ts";
import { log, logAtLeast } from "../../cli/log.ts";
import { shellWord } from "../../cli/quote.ts";
import { STATUS_NOT_EXECUTABLE } from "../../plan/command.ts";
import { execPlan } from "../../plan/helper.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { type Environment, inheritedDescriptors, parentPid } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { passThroughSteps } from "../pass-through.ts";
import { joinSessionBus } from "../session-bus.ts";
import { type BusSettings, listenOnBus } from "./bus-listener.ts";
import { Children } from "./children.ts";
import {
  announceReadiness,
  closeCopiesOfOutput,
  type GivenDescriptors,
  moveToPrivateDescriptor,
  readLockedNames,
  releaseDescriptor,
  requireAllOpen,
} from "./descriptors.ts";
import { ExecContext } from "./exec-context.ts";
import { Launches } from "./launches.ts";
import { Lifetime } from "./lifetime.ts";
import type { Listener } from "./listener.ts";
import { listenOnSocket, socketIn } from "./socket-listener.ts";

export type Endpoint =
  | { readonly kind: "socket"; readonly socket: string }
  | { readonly kind: "directory"; readonly directory: string }
  | { readonly kind: "bus"; readonly bus: BusSettings };

export interface ServiceSettings {
  readonly endpoint: Endpoint;
  readonly descriptors: GivenDescriptors;
  /** What the commands inherit. */
  readonly environment: Environment;
  /** The command to wrap, which may be empty. */
  readonly argv: readonly string[];
  readonly execsOnFailure: boolean;
  readonly stopsOnExit: boolean;
  readonly stopsWithParent: boolean;
  readonly waitsForCommands: boolean;
  /** The client to name in a hint, if one is wanted. */
  readonly hintedClient: string | undefined;
}

class Service {
  readonly #settings: ServiceSettings;
  readonly #parent = parentPid();
  readonly #loop = new EventLoop();
  readonly #children = new Children(this.#loop);
  readonly #lifetime = new Lifetime(this.#loop, this.#children);
  readonly #launches: Launches;
  readonly #listener: Listener;

  constructor(settings: ServiceSettings, locked: ReadonlySet<string>) {
    this.#settings = settings;
    this.#launches = new Launches(this.#children, this.#lifetime, new ExecContext(settings.environment, locked));
    this.#listener = this.#listen(settings.endpoint);
  }

  /** The wrapped command takes over the `passed` descriptors. */
  start(passed: readonly number[]): void {
    const { exitOnReadable } = this.#settings.descriptors;
    try {
      if (exitOnReadable !== undefined)
        this.#lifetime.stopWhenReadable(
          moveToPrivateDescriptor(exitOnReadable),
          `descriptor ${exitOnReadable} is readable`,
        );
      if (this.#settings.argv.length > 0) this.#startWrapped(passed);
    } catch (error) {
      this.#listener.stopAccepting();
      throw error;
    }
  }

  run(): void {
    const { descriptors, hintedClient, stopsWithParent, waitsForCommands } = this.#settings;
    if (stopsWithParent) this.#lifetime.stopWithParent(this.#parent);
    if (hintedClient) {
      logAtLeast("info");
      log.info(`To run a command here:\n${hintedClient} ${shellWord(this.#listener.clientOption)} -- bash`);
    }
    announceReadiness(descriptors.info, this.#listener.readiness);
    this.#lifetime.run(this.#listener, waitsForCommands);
  }

  #listen(endpoint: Endpoint): Listener {
    if (endpoint.kind === "bus") {
      const session = joinSessionBus(this.#loop, this.#settings.environment);
      return listenOnBus(session, endpoint.bus, this.#launches, this.#lifetime);
    }
    const socket = endpoint.kind === "socket" ? endpoint.socket : socketIn(endpoint.directory);
    return listenOnSocket(this.#loop, socket, this.#launches.object);
  }

  #startWrapped(passed: readonly number[]): void {
    const { argv, environment, stopsOnExit } = this.#settings;
    const outcomes: (VesselError | "started")[] = [];
    this.#launches.mainPid = this.#children.start(passThroughSteps(argv, environment, passed), {
      onStarted: () => outcomes.push("started"),
      onFailed: (error) => outcomes.push(error),
      onEnded: () => {
        this.#launches.mainPid = undefined;
        if (stopsOnExit) this.#lifetime.stop("the wrapped command has ended", SIGNAL.TERM);
      },
    });
    this.#loop.runUntil(() => outcomes.length > 0);
    const [outcome] = outcomes;
    // Without the helper's status, which is a shell's and not the launcher's.
    if (outcome instanceof VesselError)
      throw new VesselError(outcome.message, { code: outcome.code, remedy: outcome.remedy });
    for (const fd of passed) releaseDescriptor(fd);
  }
}

function setUp(settings: ServiceSettings, passed: readonly number[]): Service {
  requireAllOpen(settings.descriptors);
  const service = new Service(settings, readLockedNames(settings.descriptors.lockedNames));
  service.start(passed);
  return service;
}

export function execWithoutLauncher(
  cause: unknown,
  argv: readonly string[],
  environment: Environment,
  passed: readonly number[],
): never {
  log.warning(`${toVesselError(cause).message}\nThe command runs without a launcher`);
  return execPlan({ steps: passThroughSteps(argv, environment, passed), failureStatus: STATUS_NOT_EXECUTABLE });
}

function setUpOrExec(settings: ServiceSettings): Service {
  const { argv, environment, descriptors, execsOnFailure } = settings;
  const own = [descriptors.info, descriptors.exitOnReadable, descriptors.lockedNames];
  const unnamed = inheritedDescriptors().filter((fd) => !own.includes(fd));
  const passed = argv.length > 0 ? unnamed : [];
  if (argv.length === 0 && process.versions.deno) closeCopiesOfOutput(unnamed);
  try {
    return setUp(settings, passed);
  } catch (error) {
    if (!execsOnFailure) throw error;
    return execWithoutLauncher(error, argv, environment, passed);
  }
}

/** Returns when the launcher has stopped. */
export function serve(settings: ServiceSettings): void {
  setUpOrExec(settings).run();
}
