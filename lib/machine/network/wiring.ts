// Gives a container its interfaces, and notes how to take each away again.
import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { errnoNumber, isSystemError, orUndefined } from "../../sys/errno.ts";
import { pollUntil } from "../../sys/polling.ts";
import type { Network } from "../settings/settings.ts";
import {
  addAlternativeName,
  type ChildKind,
  createBridge,
  createChild,
  createVeth,
  deleteLink,
  findLink,
  joinBridge,
  type Link,
  type NewLink,
} from "./links.ts";
import { type AddressRole, shortenName } from "./names.ts";
import type { NetworkNamespace } from "./namespace.ts";
import { type InterfacePair, ZONE_PREFIX } from "./settings.ts";
import { transferLink } from "./transfer.ts";
import { removeZoneIfEmpty, withZoneLock } from "./zone.ts";

const FAILED = { code: "NETWORK_FAILED" };
const CHILD_PREFIX = { macvlan: "mv-", ipvlan: "iv-" } as const;

export interface Wiring {
  readonly host: NetworkNamespace;
  readonly inside: NetworkNamespace;
  readonly addressFor: (role: AddressRole, index: number) => Uint8Array | undefined;
  readonly cleanup: Cleanup;
}

function requireLink(host: NetworkNamespace, name: string, action: string): Link {
  const link = findLink(host, name);
  if (link) return link;
  throw new VesselError(`${action}: the host has no interface ${quote(name)}`, {
    code: "INTERFACE_MISSING",
    remedy: '"ip link" lists the interfaces',
  });
}

function requireFree(namespace: NetworkNamespace, name: string, owner: "host" | "container"): void {
  if (!findLink(namespace, name)) return;
  throw new VesselError(`Cannot add the interface ${quote(name)}: the ${owner} already has one of that name`, {
    code: "INTERFACE_EXISTS",
    remedy: owner === "host" ? "Stop the container that uses it, or choose another name" : "Choose another name",
  });
}

function keepFullName(namespace: NetworkNamespace, link: Link, fullName: string): void {
  if (link.name === fullName) return;
  log.warning(`The interface name ${quote(fullName)} is too long, and was shortened to ${quote(link.name)}`);
  orUndefined(() => addAlternativeName(namespace, link, fullName));
}

function addVeth({ cleanup }: Wiring, outer: NewLink, inner: NewLink): Link {
  // The links of a container that was killed outlive it by a moment.
  pollUntil(() => findLink(outer.namespace, outer.name)?.kind !== "veth");
  requireFree(outer.namespace, outer.name, "host");
  requireFree(inner.namespace, inner.name, "container");
  const link = attempt(`Cannot create the link ${quote(outer.name)}`, FAILED, () => createVeth(outer, inner));
  cleanup.defer(() => deleteLink(outer.namespace, link));
  return link;
}

function addHostVeth(wiring: Wiring, fullName: string): Link {
  const { host, inside, addressFor } = wiring;
  const outer = { name: shortenName(fullName), address: addressFor("vethHost", 0), namespace: host };
  const link = addVeth(wiring, outer, { name: "host0", address: addressFor("vethInside", 0), namespace: inside });
  keepFullName(host, link, fullName);
  return link;
}

function addToBridge(host: NetworkNamespace, link: Link, name: string): Link {
  const action = `Cannot join the bridge ${quote(name)}`;
  const bridge = requireLink(host, name, action);
  if (bridge.kind !== "bridge") throw new VesselError(`${action}: that interface is not a bridge`, FAILED);
  attempt(action, FAILED, () => joinBridge(host, link, bridge));
  return bridge;
}

/** Returns the host's interface that leads to the container: the bridge if there is one. */
export function addMainVeth(wiring: Wiring, machineName: string, { bridge, zone }: Network): Link {
  const { host, cleanup } = wiring;
  if (bridge !== undefined) return addToBridge(host, addHostVeth(wiring, `vb-${machineName}`), bridge);
  if (zone === undefined) return addHostVeth(wiring, `ve-${machineName}`);

  const name = ZONE_PREFIX + zone;
  cleanup.defer(() => removeZoneIfEmpty(host, name));
  const link = addHostVeth(wiring, `vb-${machineName}`);
  return attempt(`Cannot join the zone ${quote(zone)}`, FAILED, () =>
    withZoneLock(() => {
      if (!findLink(host, name)) createBridge({ name, namespace: host });
      return addToBridge(host, link, name);
    }),
  );
}

export function addExtraVeth(wiring: Wiring, pair: InterfacePair, index: number): void {
  const { host, inside, addressFor } = wiring;
  const outer = { name: pair.host, address: addressFor("extraHost", index), namespace: host };
  const inner = { name: pair.inside ?? pair.host, address: addressFor("extraInside", index), namespace: inside };
  addVeth(wiring, outer, inner);
}

export function addChild(wiring: Wiring, kind: ChildKind, pair: InterfacePair, index: number): void {
  const { host, inside, addressFor, cleanup } = wiring;
  const action = `Cannot create a link of type ${kind} on ${quote(pair.host)}`;
  const parent = requireLink(host, pair.host, action);
  const fullName = pair.inside ?? CHILD_PREFIX[kind] + pair.host;
  const name = shortenName(fullName);
  requireFree(inside, name, "container");
  const address = kind === "macvlan" ? addressFor(kind, index) : undefined;
  const details = { ...FAILED, remedy: `It needs an Ethernet interface, and the kernel module ${kind}` };
  const link = attempt(action, details, () => createChild(host, parent, kind, { name, address, namespace: inside }));
  // Left to the kernel, it could still hold its MAC address when the container starts again.
  cleanup.defer(() => deleteLink(inside, link));
  keepFullName(inside, link, fullName);
}

export function lendInterface({ host, inside, cleanup }: Wiring, pair: InterfacePair): void {
  const action = `Cannot move ${quote(pair.host)} into the container`;
  const original = requireLink(host, pair.host, action);
  const name = pair.inside ?? pair.host;
  requireFree(inside, name, "container");
  const details = { ...FAILED, remedy: "Some kinds, such as bridges and the loopback device, cannot be moved" };
  const lent = attempt(action, details, () => transferLink(host, original, inside, name));
  cleanup.defer(() => {
    try {
      transferLink(inside, lent, host, original.name);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      const cause = error.errno === errnoNumber("ENODEV") ? "the container no longer has it" : error.message;
      log.warning(`Cannot move ${quote(original.name)} back to the host: ${cause}`);
    }
  });
}
