// Moves an existing interface between namespaces.
import { integers } from "../../sys/bytes.ts";
import { isSystemError, orUndefined } from "../../sys/errno.ts";
import { integer, parseAttributes, text } from "./attributes.ts";
import { findLink, getLink, moveLink, type NetworkLink, removeAlternativeName, renameLink } from "./links.ts";
import type { NetworkNamespace } from "./namespace.ts";
import { NETLINK_GENERIC, type NetlinkSocket } from "./netlink.ts";

const GENL_ID_CTRL = 0x10;
const GENL_HEADER_SIZE = 4;
const CTRL = { getFamily: 3, familyId: 1, familyName: 2 } as const;
const NL80211 = { getInterface: 5, setWiphyNamespace: 49, interfaceIndex: 3, namespace: 219 } as const;

/** A name that is free on both sides. */
export function transitName({ index }: NetworkLink): string {
  return `v${process.pid.toString(36)}-${index.toString(36)}`;
}

/** The generic netlink family that controls `link`, if that is a Wi-Fi interface. */
function wirelessFamily(socket: NetlinkSocket, link: NetworkLink): number | undefined {
  return orUndefined(() => {
    const replies = socket.request(GENL_ID_CTRL, 0, integers(CTRL.getFamily), text(CTRL.familyName, "nl80211"));
    const family = parseAttributes(Buffer.concat(replies).subarray(GENL_HEADER_SIZE))
      .get(CTRL.familyId)
      ?.readUInt16LE();
    if (family) socket.request(family, 0, integers(NL80211.getInterface), integer(NL80211.interfaceIndex, link.index));
    return family;
  });
}

/** A Wi-Fi interface only moves along with its radio. Returns false for any other kind. */
function moveRadio(from: NetworkNamespace, link: NetworkLink, to: NetworkNamespace, name: string): boolean {
  const socket = from.openSocket(NETLINK_GENERIC);
  try {
    const family = wirelessFamily(socket, link);
    if (family === undefined) return false;
    // The move would pick a name of its own if the present one were taken over there.
    const transit = transitName(link);
    renameLink(from, link, transit);
    const attributes = [integer(NL80211.interfaceIndex, link.index), integer(NL80211.namespace, to.fd)];
    try {
      socket.request(family, 0, integers(NL80211.setWiphyNamespace), ...attributes);
    } catch (error) {
      renameLink(from, link, link.name);
      throw error;
    }
    renameLink(to, getLink(to, transit), name);
    return true;
  } finally {
    socket.close();
  }
}

/**
 * Returns the link as it is known in `to`, where `name` must be free. The kernel moves first and renames then, and does
 * not move back if that fails. So the link loses each alternative name that would be in the way.
 */
export function transferLink(
  from: NetworkNamespace,
  link: NetworkLink,
  to: NetworkNamespace,
  name: string,
): NetworkLink {
  for (const other of link.alternativeNames)
    if (other === name || findLink(to, other)) removeAlternativeName(from, link, other);
  try {
    moveLink(from, link, to, name);
  } catch (error) {
    if (!isSystemError(error, "EINVAL") || !moveRadio(from, link, to, name)) throw error;
  }
  return getLink(to, name);
}
