// Interface names and MAC addresses, derived as systemd-nspawn does, so that leases and rules carry over.
import { encode, words } from "../../sys/bytes.ts";
import { sipHash24 } from "../../sys/siphash.ts";
import { LONGEST_INTERFACE_NAME } from "../settings/values/network.ts";

const NAME_KEY = "e190a404a8ef4b518cccc33a9f11fca2";
const NAME_HASH_BYTES = 3;
const ADDRESS_KEYS = {
  vethInside: "c3c4f919b557b21ce6cf1427039ceea2",
  vethHost: "1a376fc746ec450bada3d53106605db1",
  extraInside: "af501761cef94d35840d2b2054bece59",
  extraHost: "48c7f6b7ea9d4c9eb728d4de91d5bf66",
  macvlan: "00136dbc66834481bb0cf9511f24a66f",
} as const;
const ADDRESS_SIZE = 6;
const MULTICAST_BIT = 0x1;
const LOCALLY_ADMINISTERED_BIT = 0x2;

export type AddressRole = keyof typeof ADDRESS_KEYS;

/** A name that is too long keeps its start, and ends in a hash of the whole. */
export function shortenName(name: string): string {
  if (name.length <= LONGEST_INTERFACE_NAME) return name;
  const hash = words(sipHash24(NAME_KEY, encode(name)));
  const suffix = hash.subarray(0, NAME_HASH_BYTES).reverse().toString("base64url");
  return name.slice(0, LONGEST_INTERFACE_NAME - suffix.length) + suffix;
}

/** `index` is the link's place among those of its kind. */
export function stableAddress(hostId: Uint8Array, machineName: string, role: AddressRole, index: number): Buffer {
  const message = Buffer.concat([hostId, encode(machineName), index > 0 ? words(index) : words()]);
  const address = words(sipHash24(ADDRESS_KEYS[role], message)).subarray(0, ADDRESS_SIZE);
  address.writeUInt8((address.readUInt8() & ~MULTICAST_BIT) | LOCALLY_ADMINISTERED_BIT);
  return address;
}

/** Gives `undefined` for anything but six bytes in hexadecimal. */
export function parseAddress(text: string): Buffer | undefined {
  return /^[\da-f]{2}([:-][\da-f]{2}){5}$/i.test(text) ? Buffer.from(text.replace(/[:-]/g, ""), "hex") : undefined;
}

export function formatAddress(address: Buffer): string {
  return address.toString("hex").replace(/..(?!$)/g, "$&:");
}
