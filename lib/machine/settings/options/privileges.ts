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
    help: "Run the container in a user namespace with its own user IDs: no, yes (from the tree's owner), pick, managed, identity or FIRST[:COUNT]",
  },
  privateUsersOwnership: {
    flag: "--private-users-ownership",
    value: "MODE",
    choices: OWNERSHIP_MODES,
    parse: modeParser(OWNERSHIP_MODES),
    help: "Choose how to match the owners of the tree's files to the container's user IDs",
  },
  privateUsersDelegate: {
    flag: "--private-users-delegate",
    value: "COUNT",
    parse: (text: string): number => parseInteger(text, 0, MOST_DELEGATED_RANGES),
    help: "Request additional ID ranges from systemd-nsresourced. Vessel accepts only 0",
  },
  bindUser: {
    flag: "--bind-user",
    value: "NAME",
    repeat: true,
    parse: parseUserName,
    help: "Add a user of the host to the container, and share their home directory. Without root, you can add only yourself",
  },
  bindUserShell: {
    flag: "--bind-user-shell",
    value: "BOOL|PATH",
    parse: (text: string): boolean | string => booleanOf(text) ?? parseAbsolutePath(text),
    help: "Set the shell of the --bind-user users. With yes, they keep their shell from the host",
  },
  bindUserGroup: {
    flag: "--bind-user-group",
    value: "NAME",
    repeat: true,
    parse: parseUserName,
    help: "Add the --bind-user users to this group in the container",
  },
} as const satisfies OptionTable;

export const SECURITY_OPTIONS = {
  capability: {
    section: "Security",
    flag: "--capability",
    ...CAPABILITIES,
    help: 'Grant these additional capabilities, or "all". Use "help" to list them',
  },
  dropCapability: { flag: "--drop-capability", ...CAPABILITIES, help: "Drop these capabilities" },
  ambientCapability: {
    flag: "--ambient-capability",
    ...CAPABILITIES,
    help: "Pass these capabilities to the command even if it does not run as root",
  },
  noNewPrivileges: {
    flag: "--no-new-privileges",
    ...BOOLEAN,
    help: "Prevent setuid programs from gaining privileges",
  },
  systemCallFilter: {
    flag: "--system-call-filter",
    value: "[~]LIST",
    repeat: true,
    help: 'Allow these additional system calls and @groups. If the list starts with "~", deny them instead',
  },
  restrictAddressFamilies: {
    flag: "--restrict-address-families",
    value: "[~]LIST",
    repeat: true,
    parse: parseAddressFamilies,
    help: 'Allow only these socket address families, such as "AF_UNIX AF_INET" or "none". If the list starts with "~", deny them instead',
  },
  selinuxContext: {
    flag: "--selinux-context",
    aliases: ["-Z", "--process-label"],
    value: "CONTEXT",
    parse: parseLabel,
    help: "Set the SELinux context of the container's processes",
  },
  selinuxApifsContext: {
    flag: "--selinux-apifs-context",
    aliases: ["-L", "--file-label"],
    value: "CONTEXT",
    parse: parseLabel,
    help: "Set the SELinux context of the files in /dev, /run and /tmp",
  },
} as const satisfies OptionTable;
