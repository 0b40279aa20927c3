// The addresses by which a container can be reached.
import { parseAttributes } from "./attributes.ts";
import type { NetworkNamespace } from "./namespace.ts";

/** The notifications RTMGRP_IPV4_IFADDR and RTMGRP_IPV6_IFADDR. */
export const ADDRESS_CHANGES = 0x10 | 0x100;
export const AF_INET = 2;
export const AF_INET6 = 10;

const RTM_GETADDR = 22;
const IFA = { address: 1, local: 2 } as const;
const IFA_F_DEPRECATED = 0x20;
const IFA_F_TENTATIVE = 0x40;
const RT_SCOPE_LINK = 253;

/** Offsets in struct ifaddrmsg. */
const IFADDR = { family: 0, flags: 2, scope: 3, index: 4, size: 8 } as const;

export interface Address {
  readonly family: number;
  readonly bytes: Buffer;
}

interface Candidate extends Address {
  readonly scope: number;
  readonly index: number;
}

function candidatesIn(body: Buffer): Candidate[] {
  const attributes = parseAttributes(body.subarray(IFADDR.size));
  // On a point-to-point link, "address" is the peer's.
  const bytes = attributes.get(IFA.local) ?? attributes.get(IFA.address);
  const scope = body.readUInt8(IFADDR.scope);
  const isUnusable = (body.readUInt8(IFADDR.flags) & (IFA_F_DEPRECATED | IFA_F_TENTATIVE)) !== 0;
  if (!bytes || isUnusable || scope >= RT_SCOPE_LINK) return [];
  return [{ family: body.readUInt8(IFADDR.family), bytes, scope, index: body.readUInt32LE(IFADDR.index) }];
}

/** At most one of each IP family: the widest scope, then the first interface, then the lowest address. */
export function bestAddresses(namespace: NetworkNamespace): Address[] {
  const candidates = namespace.route.dump(RTM_GETADDR, Buffer.alloc(IFADDR.size)).flatMap(candidatesIn);
  candidates.sort((a, b) => a.scope - b.scope || a.index - b.index || a.bytes.compare(b.bytes));
  return [AF_INET, AF_INET6].flatMap((family) => candidates.filter((each) => each.family === family).slice(0, 1));
}
