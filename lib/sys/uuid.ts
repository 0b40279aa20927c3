// UUIDs, which systemd writes as 32 digits in some places and with dashes in others.
import { randomHex } from "./files.ts";

/** A version 4 UUID, as 32 digits. */
export function randomUuid(): string {
  const digits = randomHex(16);
  const variant = 8 + (Number.parseInt(digits.charAt(16), 16) % 4);
  return `${digits.slice(0, 12)}4${digits.slice(13, 16)}${variant.toString(16)}${digits.slice(17)}`;
}

export function dashedUuid(digits: string): string {
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
