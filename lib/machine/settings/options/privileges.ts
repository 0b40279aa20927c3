// The container's ids, and what it may do.

import { withListing } from "../../../cli/listing.ts";
import type { OptionTable } from "../../../cli/options.ts";
import { parseAbsolutePath, parseInteger } from "../../../cli/values.ts";
import { parseAddressFamilies } from "../values/address-families.ts";
import { CAPABILITY_NAMES, parseCapabilities } from "../values/capabilities.ts";
import { booleanOf, modeParser, parseLabel, parsePrivateUsers, parseUserName } from "../values/simple.ts";

import { BOOLEAN } from "./kinds.ts";

const OWNERSHIP_MODES = ["off", "chown", "map", "foreign", "auto"] as const;
const MOST_DELEGATED_RANGES = 16;
const CAPABILITIES = { value: "LIST", repeat: true, parse: withListing(CAPABILITY_NAMES, parseCapabilities) } as const;

export const USER_OPTIONS = {
  privateUsers: {
    section: "Users",
    flag: "--private-users",
    value: "MODE",
    implicit: "yes",
    shorthands: { "-U": "pick" },
    parse: parsePrivateUsers,
    help: "Give the container ids of its own: no, yes (from the tree's owner), pick, managed, identity or FIRST[:COUNT]",
  },
  privateUsersOwnership: {
    flag: "--private-users-ownership",
    value: "MODE",
    choices: OWNERSHIP_MODES,
    parse: modeParser(OWNERSHIP_MODES),
    help: "How the tree's owners come to match those ids",
  },
  privateUsersDelegate: {
    flag: "--private-users-delegate",
    value: "COUNT",
    parse: (text: string): number => parseInteger(text, 0, MOST_DELEGATED_RANGES),
    help: "How many further id ranges systemd-nsresourced lends. Vessel refuses any number but 0",
  },
  bindUser: {
    flag: "--bind-user",
    value: "NAME",
    repeat: true,
    parse: parseUserName,
    help: "Bring a user of the host into the container, with their home; without root, only yourself",
  },
  bindUserShell: {
    flag: "--bind-user-shell",
    value: "BOOL|PATH",
    parse: (text: string): boolean | string => booleanOf(text) ?? parseAbsolutePath(text),
    help: "Give those users this shell, or with yes the one that they have on the host",
  },
  bindUserGroup: {
    flag: "--bind-user-group",
    value: "NAME",
    repeat: true,
    parse: parseUserName,
    help: "Make those users members of this group of the container",
  },
} as const satisfies OptionTable;

export const SECURITY_OPTIONS = {
  capability: {
    section: "Security",
    flag: "--capability",
    ...CAPABILITIES,
    help: 'Keep these capabilities too, or "all"; "help" lists them',
  },
  dropCapability: { flag: "--drop-capability", ...CAPABILITIES, help: "Drop these capabilities" },
  ambientCapability: {
    flag: "--ambient-capability",
    ...CAPABILITIES,
    help: "Pass these capabilities to the command whatever its user",
  },
  noNewPrivileges: {
    flag: "--no-new-privileges",
    ...BOOLEAN,
    help: "Keep set-user-id programs from gaining privileges",
  },
  systemCallFilter: {
    flag: "--system-call-filter",
    value: "[~]LIST",
    repeat: true,
    help: 'Allow these calls and @groups too, or after "~" forbid them',
  },
  restrictAddressFamilies: {
    flag: "--restrict-address-families",
    value: "[~]LIST",
    repeat: true,
    parse: parseAddressFamilies,
    help: 'Allow sockets of only these families, such as "AF_UNIX AF_INET" or "none", or after "~" forbid them',
  },
  selinuxContext: {
    flag: "--selinux-context",
    aliases: ["-Z", "--process-label"],
    value: "CONTEXT",
    parse: parseLabel,
    help: "Label the container's processes",
  },
  selinuxApifsContext: {
    flag: "--selinux-apifs-context",
    aliases: ["-L", "--file-label"],
    value: "CONTEXT",
    parse: parseLabel,
    help: "Label the files of /dev, /run and /tmp",
  },
} as const satisfies OptionTable;
