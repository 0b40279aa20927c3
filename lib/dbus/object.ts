import { quote } from "../cli/quote.ts";
import { readTextIfPresent } from "../sys/files.ts";
import { INTROSPECTABLE, PEER, PROPERTIES } from "./client.ts";
import type { Connection } from "./connection.ts";
import { busError } from "./errors.ts";
import { IncomingCall, type Interface, introspect, signatureOf } from "./interface.ts";
import type { Message } from "./message.ts";
import { LONGEST_NAME } from "./names.ts";
import { asString, type Variant } from "./values.ts";

/** A caller can send megabytes in the place of a name. */
function quoteName(name: string): string {
  return quote(name.slice(0, LONGEST_NAME));
}

function machineId(): string {
  const id = readTextIfPresent("/etc/machine-id")?.trim() || readTextIfPresent("/var/lib/dbus/machine-id")?.trim();
  if (!id) throw busError("FileNotFound", "This system has no /etc/machine-id");
  return id;
}

const PEER_INTERFACE: Interface = {
  name: PEER,
  methods: {
    Ping: { handle: (call) => call.reply() },
    GetMachineId: { results: { machine_uuid: "s" }, handle: (call) => call.reply(machineId()) },
  },
};

function propertiesInterface(own: Interface): Interface {
  const all = ({ message }: IncomingCall): Map<string, Variant> => {
    const name = asString(message.body[0]);
    if (name === own.name || name === "") return new Map(Object.entries(own.properties ?? {}));
    if ([PEER, PROPERTIES, INTROSPECTABLE].includes(name)) return new Map();
    throw busError("UnknownInterface", `There is no interface ${quoteName(name)}`);
  };
  const one = (call: IncomingCall): Variant => {
    const name = asString(call.message.body[1]);
    const value = all(call).get(name);
    if (!value) throw busError("UnknownProperty", `There is no property ${quoteName(name)}`);
    return value;
  };
  const refuseChange = (call: IncomingCall): never => {
    one(call);
    throw busError("PropertyReadOnly", "The property is read-only");
  };
  const named = { interface_name: "s", property_name: "s" };
  return {
    name: PROPERTIES,
    methods: {
      Get: { parameters: named, results: { value: "v" }, handle: (call) => call.reply(one(call)) },
      GetAll: {
        parameters: { interface_name: "s" },
        results: { properties: "a{sv}" },
        handle: (call) => call.reply([...all(call)]),
      },
      Set: { parameters: { ...named, value: "v" }, handle: refuseChange },
    },
    signals: { PropertiesChanged: { interface_name: "s", changed_properties: "a{sv}", invalidated_properties: "as" } },
  };
}

export class ExportedObject {
  readonly #path: string;
  /** At every other path, so that a client can find its way down to the object. */
  readonly #everywhere: readonly Interface[];
  readonly #atPath: readonly Interface[];

  constructor(path: string, own: Interface) {
    const handle = (call: IncomingCall): void => call.reply(this.#describe(call.message.path ?? "/"));
    const introspectable = { name: INTROSPECTABLE, methods: { Introspect: { results: { xml_data: "s" }, handle } } };
    this.#path = path;
    this.#everywhere = [introspectable, PEER_INTERFACE];
    this.#atPath = [propertiesInterface(own), ...this.#everywhere, own];
  }

  /** Whatever goes wrong becomes an error reply. Anything but a call is ignored. */
  dispatch(connection: Connection, message: Message): void {
    if (message.kind !== "call") return;
    try {
      this.#invoke(connection, message);
    } catch (error) {
      new IncomingCall(connection, message).fail(error);
    }
  }

  #interfacesAt(path: string): readonly Interface[] {
    return path === this.#path ? this.#atPath : this.#everywhere;
  }

  #describe(path: string): string {
    const prefix = path === "/" ? path : `${path}/`;
    const children = this.#path.startsWith(prefix) ? this.#path.slice(prefix.length).split("/", 1) : [];
    return introspect(this.#interfacesAt(path), children);
  }

  #invoke(connection: Connection, message: Message): void {
    const { path = "/", member = "", interface: name } = message;
    const candidates = this.#interfacesAt(path).filter((each) => name === undefined || each.name === name);
    const method = candidates.find(({ methods }) => Object.hasOwn(methods, member))?.methods[member];
    if (!method) {
      if (path !== this.#path) throw busError("UnknownObject", `There is no object ${quoteName(path)}`);
      if (candidates.length === 0) throw busError("UnknownInterface", `There is no interface ${quoteName(name ?? "")}`);
      throw busError("UnknownMethod", `There is no method ${quoteName(member)}`);
    }
    const expected = signatureOf(method.parameters ?? {});
    if (message.signature !== expected)
      throw busError("InvalidArgs", `${member} takes (${expected}), not (${message.signature})`);
    method.handle(new IncomingCall(connection, message, method.results));
  }
}
