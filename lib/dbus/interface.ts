// An interface is declared once. Dispatch, the checking of arguments and introspection derive from it.
import { toVesselError } from "../cli/errors.ts";
import type { Connection } from "./connection.ts";
import { busError, isBusError } from "./errors.ts";
import { type Message, NO_REPLY_EXPECTED } from "./message.ts";
import type { Value, Variant } from "./values.ts";

/** The type of each argument by its name, in order. */
export type Arguments = Readonly<Record<string, string>>;

export interface Method {
  readonly parameters?: Arguments;
  readonly results?: Arguments;
  /** Replies now or later, or throws. */
  handle(call: IncomingCall): void;
}

export interface Interface {
  readonly name: string;
  readonly methods: Readonly<Record<string, Method>>;
  readonly signals?: Readonly<Record<string, Arguments>>;
  /** They are read-only and constant. */
  readonly properties?: Readonly<Record<string, Variant>>;
  /** The names of the annotations that are true of it. */
  readonly annotations?: readonly string[];
}

const DOCTYPE = `<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">`;

export function signatureOf(list: Arguments): string {
  return Object.values(list).join("");
}

/** Names and signatures hold no character that XML would need escaped. */
function element(tag: string, attributes: Readonly<Record<string, string>>, content: readonly string[] = []): string[] {
  const start = [tag, ...Object.entries(attributes).map(([name, value]) => `${name}="${value}"`)].join(" ");
  return content.length === 0 ? [`<${start}/>`] : [`<${start}>`, ...content.map((line) => `  ${line}`), `</${tag}>`];
}

function describeArguments(list: Arguments = {}, direction?: "in" | "out"): string[] {
  const extra: Arguments = direction ? { direction } : {};
  return Object.entries(list).flatMap(([name, type]) => element("arg", { type, name, ...extra }));
}

function describeInterface({ name, methods, signals = {}, properties = {}, annotations = [] }: Interface): string[] {
  return element("interface", { name }, [
    ...annotations.flatMap((name) => element("annotation", { name, value: "true" })),
    ...Object.entries(methods).flatMap(([name, { parameters, results }]) =>
      element("method", { name }, [...describeArguments(parameters, "in"), ...describeArguments(results, "out")]),
    ),
    ...Object.entries(signals).flatMap(([name, list]) => element("signal", { name }, describeArguments(list))),
    ...Object.entries(properties).flatMap(([name, { signature }]) =>
      element("property", { type: signature, name, access: "read" }),
    ),
  ]);
}

export function introspect(interfaces: readonly Interface[], children: readonly string[]): string {
  const nodes = children.flatMap((name) => element("node", { name }));
  return [DOCTYPE, ...element("node", {}, [...interfaces.flatMap(describeInterface), ...nodes]), ""].join("\n");
}

/** A call that waits for its answer. The descriptors of its message are open only while the handler runs. */
export class IncomingCall {
  readonly connection: Connection;
  readonly message: Message;
  readonly #results: Arguments;

  constructor(connection: Connection, message: Message, results: Arguments = {}) {
    this.connection = connection;
    this.message = message;
    this.#results = results;
  }

  reply(...body: Value[]): void {
    this.#send(undefined, signatureOf(this.#results), body);
  }

  fail(thrown: unknown): void {
    const error = isBusError(thrown) ? thrown : busError("Failed", toVesselError(thrown).message);
    this.#send(error.errorName, "s", [error.message.toWellFormed()]);
  }

  #send(errorName: string | undefined, signature: string, body: readonly Value[]): void {
    const { flags = 0, serial, sender } = this.message;
    if (flags & NO_REPLY_EXPECTED) return;
    const kind = errorName ? "error" : "return";
    this.connection.send({ kind, errorName, replySerial: serial, destination: sender, signature, body });
  }
}
