// Gives a container its interfaces, and notes how to take each away again.

import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { NetworkAction, NewInterface } from "../../plan/host-actions.ts";
import { orUndefined } from "../../sys/errno.ts";
import { pollUntil } from "../../sys/polling.ts";
import { ZONE_PREFIX } from "../settings/values/network.ts";
import {
  addAlternativeName,
  type ChildKind,
  createBridge,
  createChild,
  createVeth,
  deleteLink,
  findLink,
  joinBridge,
  type NetworkLink,
  type NewLink,
  removeAlternativeName,
} from "./links.ts";
import { Loan } from "./loan.ts";
import { parseAddress } from "./names.ts";
import type { NetworkNamespace } from "./namespace.ts";
import { removeZoneIfEmpty, withZoneLock } from "./zone.ts";

const FAILED = { code: "NETWORK_FAILED" } as const;

type VethAction = Extract<NetworkAction, { op: "veth" }>;

export interface NetworkEnds {
  readonly host: NetworkNamespace;
  readonly inside: NetworkNamespace;
  readonly cleanup: Cleanup;
}

function requireLink(host: NetworkNamespace, name: string, action: string): NetworkLink {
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

/** In the container, a name that the user asks for matters more than another interface's alternative one. */
function claimName(inside: NetworkNamespace, name: string): void {
  const holder = findLink(inside, name);
  if (holder && holder.name !== name) removeAlternativeName(inside, holder, name);
  else if (holder) requireFree(inside, name, "container");
}

function keepFullName(namespace: NetworkNamespace, link: NetworkLink, { fullName }: NewInterface): void {
  if (fullName === undefined) return;
  log.warning(`The interface name ${quote(fullName)} is too long, and was shortened to ${quote(link.name)}`);
  orUndefined(() => addAlternativeName(namespace, link, fullName));
}

function newLink({ name, address }: NewInterface, namespace: NetworkNamespace): NewLink {
  return { name, address: address === undefined ? undefined : parseAddress(address), namespace };
}

function addPair({ host, inside, cleanup }: NetworkEnds, action: VethAction): NetworkLink {
  const [outer, inner] = [newLink(action.host, host), newLink(action.inside, inside)];
  // The links of a container that was killed outlive it by a moment.
  pollUntil(() => findLink(host, outer.name)?.kind !== "veth");
  requireFree(host, outer.name, "host");
  claimName(inside, inner.name);
  const link = attempt(`Cannot create the link ${quote(outer.name)}`, FAILED, () => createVeth(outer, inner));
  cleanup.defer(() => deleteLink(host, link));
  keepFullName(host, link, action.host);
  return link;
}

function addToBridge(host: NetworkNamespace, link: NetworkLink, name: string): NetworkLink {
  const action = `Cannot join the bridge ${quote(name)}`;
  const bridge = requireLink(host, name, action);
  if (bridge.kind !== "bridge") throw new VesselError(`${action}: that interface is not a bridge`, FAILED);
  attempt(action, FAILED, () => joinBridge(host, link, bridge));
  return bridge;
}

/** Returns the host's interface that leads to the container: the bridge if there is one. */
export function addVeth(ends: NetworkEnds, action: VethAction): NetworkLink {
  const { host, cleanup } = ends;
  const { bridge, zone } = action;
  if (bridge !== undefined) return addToBridge(host, addPair(ends, action), bridge);
  if (zone === undefined) return addPair(ends, action);

  const name = ZONE_PREFIX + zone;
  cleanup.defer(() => removeZoneIfEmpty(host, name));
  const link = addPair(ends, action);
  return attempt(`Cannot join the zone ${quote(zone)}`, FAILED, () =>
    withZoneLock(() => {
      if (!findLink(host, name)) createBridge({ name, namespace: host });
      return addToBridge(host, link, name);
    }),
  );
}

export function addChild(
  { host, inside, cleanup }: NetworkEnds,
  kind: ChildKind,
  parentName: string,
  child: NewInterface,
): void {
  const action = `Cannot create a link of type ${kind} on ${quote(parentName)}`;
  const parent = requireLink(host, parentName, action);
  claimName(inside, child.name);
  const details = { ...FAILED, remedy: `It needs an Ethernet interface, and the kernel module ${kind}` };
  const link = attempt(action, details, () => createChild(host, parent, kind, newLink(child, inside)));
  // Left to the kernel, it could still hold its MAC address when the container starts again.
  cleanup.defer(() => deleteLink(inside, link));
  keepFullName(inside, link, child);
}

export function lendInterface({ host, inside, cleanup }: NetworkEnds, hostName: string, name: string): void {
  const action = `Cannot move ${quote(hostName)} into the container`;
  const original = requireLink(host, hostName, action);
  claimName(inside, name);
  const details = { ...FAILED, remedy: "Some kinds, such as bridges and the loopback device, cannot be moved" };
  const loan = new Loan(host, original, inside, name);
  cleanup.defer(() => loan.takeBack());
  attempt(action, details, () => loan.lend());
}
