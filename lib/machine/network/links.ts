// Network interfaces, through rtnetlink(7).
import { decodeCString, encode, integers } from "../../sys/bytes.ts";
import { orUndefined } from "../../sys/errno.ts";
import { LONGEST_INTERFACE_NAME } from "../settings/values/network.ts";
import { attribute, integer, listAttributes, nested, parseAttributes, text } from "./attributes.ts";
import type { NetworkNamespace } from "./namespace.ts";
import { NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL } from "./netlink.ts";

const RTM = {
  newLink: 16,
  deleteLink: 17,
  getLink: 18,
  setLink: 19,
  newLinkProperty: 108,
  deleteLinkProperty: 109,
} as const;
const IFLA = {
  address: 1,
  name: 3,
  parent: 5,
  master: 10,
  linkInfo: 18,
  namespace: 28,
  properties: 52,
  alternativeName: 53,
} as const;
const IFLA_INFO = { kind: 1, data: 2 } as const;
const VETH_INFO_PEER = 1;
const IFF_UP = 0x1;

/** Offsets in struct ifinfomsg. */
const IFINFO = { index: 4, size: 16 } as const;

const IFLA_VLAN_MODE = 1;
const MACVLAN_MODE_BRIDGE = 4;
const IPVLAN_MODE_L2 = 0;
const CHILD_MODE = {
  macvlan: integer(IFLA_VLAN_MODE, MACVLAN_MODE_BRIDGE),
  ipvlan: attribute(IFLA_VLAN_MODE, Uint8Array.of(IPVLAN_MODE_L2, 0)),
} as const;

export type ChildKind = keyof typeof CHILD_MODE;

export interface NetworkLink {
  readonly index: number;
  readonly name: string;
  readonly alternativeNames: readonly string[];
  /** Such as "veth" or "bridge". Hardware has none. */
  readonly kind: string | undefined;
  /** The index of the bridge that it is a port of. */
  readonly master: number | undefined;
}

export interface NewLink {
  readonly name: string;
  /** Without it the kernel picks one. */
  readonly address?: Uint8Array | undefined;
  readonly namespace: NetworkNamespace;
}

function header(index = 0, flags = 0, changedFlags = flags): Buffer {
  return integers(0, index, flags, changedFlags);
}

function parseLink(body: Buffer): NetworkLink {
  const attributes = parseAttributes(body.subarray(IFINFO.size));
  const info = attributes.get(IFLA.linkInfo);
  const kind = info && parseAttributes(info).get(IFLA_INFO.kind);
  const properties = listAttributes(attributes.get(IFLA.properties) ?? Buffer.alloc(0));
  return {
    index: body.readInt32LE(IFINFO.index),
    name: decodeCString(attributes.get(IFLA.name) ?? Buffer.alloc(0)),
    alternativeNames: properties.flatMap(([type, name]) => (type === IFLA.alternativeName ? decodeCString(name) : [])),
    kind: kind && decodeCString(kind),
    master: attributes.get(IFLA.master)?.readUInt32LE(),
  };
}

/** Finds it by any of its names. Throws ENODEV if there is none. */
export function getLink(namespace: NetworkNamespace, name: string): NetworkLink {
  const type = encode(name).length > LONGEST_INTERFACE_NAME ? IFLA.alternativeName : IFLA.name;
  return parseLink(Buffer.concat(namespace.route.request(RTM.getLink, 0, header(), text(type, name))));
}

/** The link as it is now, whatever it has been renamed to. Throws ENODEV if it is gone. */
export function refreshLink(namespace: NetworkNamespace, { index }: NetworkLink): NetworkLink {
  return parseLink(Buffer.concat(namespace.route.request(RTM.getLink, 0, header(index))));
}

export function findLink(namespace: NetworkNamespace, name: string): NetworkLink | undefined {
  return orUndefined(() => getLink(namespace, name), "ENODEV");
}

export function listLinks(namespace: NetworkNamespace): NetworkLink[] {
  return namespace.route.dump(RTM.getLink, header()).map(parseLink);
}

function describe({ name, address, namespace }: NewLink): Buffer {
  const optional = address ? [attribute(IFLA.address, address)] : [];
  return Buffer.concat([header(), text(IFLA.name, name), integer(IFLA.namespace, namespace.fd), ...optional]);
}

function kindOf(kind: string, ...data: Uint8Array[]): Buffer {
  return nested(IFLA.linkInfo, text(IFLA_INFO.kind, kind), nested(IFLA_INFO.data, ...data));
}

function create(host: NetworkNamespace, link: NewLink, ...attributes: Uint8Array[]): NetworkLink {
  host.route.request(RTM.newLink, NLM_F_CREATE | NLM_F_EXCL, describe(link), ...attributes);
  try {
    return getLink(link.namespace, link.name);
  } catch (error) {
    // The caller never learns of this link, and so could not delete it.
    link.namespace.route.request(RTM.deleteLink, 0, header(), text(IFLA.name, link.name));
    throw error;
  }
}

export function createVeth(link: NewLink, peer: NewLink): NetworkLink {
  return create(link.namespace, link, kindOf("veth", attribute(VETH_INFO_PEER, describe(peer))));
}

export function createBridge(link: NewLink): NetworkLink {
  return create(link.namespace, link, kindOf("bridge"));
}

export function createChild(host: NetworkNamespace, parent: NetworkLink, kind: ChildKind, link: NewLink): NetworkLink {
  return create(host, link, integer(IFLA.parent, parent.index), kindOf(kind, CHILD_MODE[kind]));
}

/** A link that is gone already is fine. */
export function deleteLink(namespace: NetworkNamespace, link: NetworkLink): void {
  orUndefined(() => namespace.route.request(RTM.deleteLink, 0, header(link.index)), "ENODEV");
}

export function joinBridge(namespace: NetworkNamespace, link: NetworkLink, bridge: NetworkLink): void {
  namespace.route.request(RTM.setLink, 0, header(link.index, IFF_UP), integer(IFLA.master, bridge.index));
}

export function moveLink(from: NetworkNamespace, link: NetworkLink, to: NetworkNamespace, name: string): void {
  from.route.request(RTM.setLink, 0, header(link.index), integer(IFLA.namespace, to.fd), text(IFLA.name, name));
}

/** Leaves the link down, which older kernels require. */
export function renameLink(namespace: NetworkNamespace, link: NetworkLink, name: string): void {
  namespace.route.request(RTM.setLink, 0, header(link.index, 0, IFF_UP));
  namespace.route.request(RTM.setLink, 0, header(link.index), text(IFLA.name, name));
}

export function addAlternativeName(namespace: NetworkNamespace, link: NetworkLink, name: string): void {
  const property = nested(IFLA.properties, text(IFLA.alternativeName, name));
  namespace.route.request(RTM.newLinkProperty, NLM_F_CREATE | NLM_F_APPEND, header(link.index), property);
}

export function removeAlternativeName(namespace: NetworkNamespace, link: NetworkLink, name: string): void {
  const property = nested(IFLA.properties, text(IFLA.alternativeName, name));
  namespace.route.request(RTM.deleteLinkProperty, 0, header(link.index), property);
}
