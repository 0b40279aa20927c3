// The Launcher1 interface: who started which command, and who may signal it.
import type { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Connection } from "../../dbus/connection.ts";
import { type BusError, busError } from "../../dbus/errors.ts";
import { type IncomingCall, type Interface, signatureOf } from "../../dbus/interface.ts";
import { ExportedObject } from "../../dbus/object.ts";
import { asBoolean, asNumber, Variant } from "../../dbus/values.ts";
import { exitStatus, type WaitStatus } from "../../sys/children.ts";
import { errnoName, isSystemError } from "../../sys/errno.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import { BYTE_VARIABLES_ANNOTATION, FLAG_CLEAR_ENVIRONMENT, LAUNCHER } from "../protocol.ts";
import { type Children, signalGroup } from "./children.ts";
import type { ExecContext } from "./exec-context.ts";
import type { Lifetime } from "./lifetime.ts";
import { readLaunchRequest } from "./request.ts";

interface Caller {
  readonly connection: Connection;
  /** Its unique name, on a bus. */
  readonly sender: string | undefined;
}

const PROCESS_EXITED = { pid: "u", wait_status: "u" };

function errorOfStart({ message, remedy, cause }: VesselError): BusError {
  const text = remedy ? `${message}\n${remedy}` : message;
  const errno = isSystemError(cause) && cause.call === "execve" ? errnoName(cause.errno) : undefined;
  // The helper says ELIBACC where execve gave ENOENT for want of an interpreter.
  if (errno === "ENOENT" || errno === "ELIBACC") return busError("FileNotFound", text);
  return busError(errno === "EACCES" ? "AccessDenied" : "Failed", text);
}

function announceExit({ connection, sender }: Caller, pid: number, status: WaitStatus): void {
  log.debug(`Process ${pid} ended with status ${exitStatus(status)}`);
  const content = { signature: signatureOf(PROCESS_EXITED), body: [pid, status] };
  connection.send({ ...LAUNCHER, kind: "signal", member: "ProcessExited", destination: sender, ...content });
}

export class Launches {
  readonly object = new ExportedObject(LAUNCHER.path, this.#declare());
  /** The pid of the wrapped command, while that lives. */
  mainPid: number | undefined;
  readonly #callers = new Map<number, Caller>();
  readonly #children: Children;
  readonly #lifetime: Lifetime;
  readonly #execContext: ExecContext;

  constructor(children: Children, lifetime: Lifetime, execContext: ExecContext) {
    this.#children = children;
    this.#lifetime = lifetime;
    this.#execContext = execContext;
  }

  /** Interrupts the commands of a client that has left the bus. */
  abandon(sender: string): void {
    for (const [pid, caller] of this.#callers) if (caller.sender === sender) signalGroup(pid, SIGNAL.INT);
  }

  #declare(): Interface {
    return {
      name: LAUNCHER.interface,
      annotations: [BYTE_VARIABLES_ANNOTATION],
      properties: { Version: new Variant("u", 0), SupportedLaunchFlags: new Variant("u", FLAG_CLEAR_ENVIRONMENT) },
      methods: {
        Launch: {
          parameters: { cwd_path: "ay", argv: "aay", fds: "a{uh}", envs: "a{ss}", flags: "u", options: "a{sv}" },
          results: { pid: "u" },
          handle: (call) => this.#launch(call),
        },
        SendSignal: {
          parameters: { pid: "u", signal: "u", to_process_group: "b" },
          handle: (call) => this.#sendSignal(call),
        },
        Terminate: { handle: (call) => this.#terminate(call) },
      },
      signals: { ProcessExited: PROCESS_EXITED },
    };
  }

  #launch(call: IncomingCall): void {
    if (this.#lifetime.isStopping) throw busError("Failed", "Cannot start the command: the launcher is stopping");
    const request = readLaunchRequest(call.message);
    const caller: Caller = { connection: call.connection, sender: call.message.sender };
    const pid: number = this.#children.start(this.#execContext.stepsFor(request, this.mainPid), {
      onStarted: () => call.reply(pid),
      onFailed: (error) => {
        this.#callers.delete(pid);
        call.fail(errorOfStart(error));
      },
      onEnded: (status) => {
        this.#callers.delete(pid);
        if (request.terminatesAfter) this.#lifetime.stop(`process ${pid} has ended`, SIGNAL.TERM);
        announceExit(caller, pid, status);
      },
    });
    this.#callers.set(pid, caller);
    log.debug(`Process ${pid} is to run ${quote(request.argv[0] ?? "")}`);
  }

  #sendSignal(call: IncomingCall): void {
    const { body, sender } = call.message;
    const pid = asNumber(body[0]);
    const caller = this.#callers.get(pid);
    if (!caller || caller.connection !== call.connection || caller.sender !== sender)
      throw busError("UnixProcessIdUnknown", `Process ${pid} is not a running command of this client`);
    if (asBoolean(body[2])) signalGroup(pid, asNumber(body[1]));
    else sendSignal(pid, asNumber(body[1]));
    call.reply();
  }

  /** The socket is gone by the time of the reply, so that the caller can start another launcher on it. */
  #terminate(call: IncomingCall): void {
    this.#lifetime.stop("a client asked for it", SIGNAL.TERM);
    call.reply();
  }
}
