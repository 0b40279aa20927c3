// The values of --restrict-address-families.

import { InvalidValue } from "../../../cli/options.ts";
import { quote } from "../../../cli/quote.ts";
import type { AddressFamilies } from "../settings.ts";

/** In the order of their numbers, from 0. */
const FAMILIES =
  `UNSPEC UNIX INET AX25 IPX APPLETALK NETROM BRIDGE ATMPVC X25 INET6 ROSE DECNET NETBEUI SECURITY KEY NETLINK
  PACKET ASH ECONET ATMSVC RDS SNA IRDA PPPOX WANPIPE LLC IB MPLS CAN TIPC BLUETOOTH IUCV RXRPC ISDN PHONET IEEE802154
  CAIF ALG NFC VSOCK KCM QIPCRTR SMC XDP MCTP`.split(/\s+/);
const SYNONYMS: Readonly<Record<string, string>> = { LOCAL: "UNIX", FILE: "UNIX", ROUTE: "NETLINK" };

/** An empty value takes back the lists before it. */
type FamilyList = { readonly isDenial: boolean; readonly families: readonly number[] } | "reset";

function familyNumber(name: string): number {
  const bare = /^AF_(\w+)$/.exec(name.toUpperCase())?.[1] ?? "";
  const number = FAMILIES.indexOf(SYNONYMS[bare] ?? bare);
  if (number < 0) throw new InvalidValue(`${quote(name)} is not an address family, such as AF_INET`);
  return number;
}

export function parseAddressFamilies(text: string): FamilyList {
  if (text === "") return "reset";
  if (text === "none") return { isDenial: false, families: [] };
  const names = text.replace(/^~/, "").match(/\S+/g) ?? [];
  return { isDenial: text.startsWith("~"), families: names.map(familyNumber) };
}

export function combineAddressFamilies(lists: readonly FamilyList[]): AddressFamilies | undefined {
  if (lists.length === 0) return undefined;
  const kept = lists.slice(lists.lastIndexOf("reset") + 1).filter((list) => list !== "reset");
  const allowing = kept.filter(({ isDenial }) => !isDenial);
  return {
    allowed: allowing.length > 0 ? allowing.flatMap(({ families }) => families) : undefined,
    denied: kept.flatMap(({ isDenial, families }) => (isDenial ? families : [])),
  };
}
