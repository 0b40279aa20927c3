// The command line of systemd-nspawn.
import { withListing } from "../../cli/listing.ts";
import type { OptionTable, Values } from "../../cli/options.ts";
import { parseInteger } from "../../cli/values.ts";
import { DRY_RUN_OPTION } from "../../plan/dry-run.ts";
import { parseImagePolicy } from "../image/policy.ts";
import { parseRootHash, parseRootHashSignature } from "../image/settings.ts";
import { parseInterfaceName, parseInterfacePair, parsePort, parseZone } from "../network/settings.ts";
import { parseProperty, parseSlice } from "../registration/properties.ts";
import { CAPABILITY_NAMES, parseCapabilities } from "../security/capabilities.ts";
import { parseCredential, parseCredentialSource } from "./credential-values.ts";
import { parseResourceLimit, RESOURCES } from "./limits.ts";
import { parseBind, parseInaccessible, parseOverlay, parseTmpfs } from "./mount-values.ts";
import {
  modeParser,
  parseBoolean,
  parseColor,
  parseCpus,
  parseHostname,
  parseLabel,
  parsePath,
  parsePivotRoot,
  parsePrivateUsers,
  parseSignal,
  parseUserName,
  parseUuid,
  parseVariable,
  parseWorkingDirectory,
  SIGNAL_NAMES,
} from "./values.ts";

const SETTINGS_MODES = ["yes", "no", "override", "trusted"] as const;
const VOLATILE_MODES = ["no", "yes", "state", "overlay"] as const;
const OWNERSHIP_MODES = ["off", "chown", "map", "auto"] as const;
const CONSOLE_MODES = ["interactive", "read-only", "passive", "pipe", "autopipe"] as const;
const TIMEZONE_MODES = ["off", "copy", "bind", "symlink", "delete", "auto"] as const;
const JOURNAL_MODES = ["no", "host", "try-host", "guest", "try-guest", "auto"] as const;
const RESOLV_CONF_MODES = [
  "off",
  ...(["copy-host", "copy-static", "copy-uplink", "copy-stub"] as const),
  ...(["replace-host", "replace-static", "replace-uplink", "replace-stub"] as const),
  ...(["bind-host", "bind-static", "bind-uplink", "bind-stub"] as const),
  "delete",
  "auto",
] as const;

const BOOLEAN = { value: "BOOL", parse: parseBoolean } as const;
const PATH = { value: "PATH", parse: parsePath } as const;
const INTERFACES = { value: "HOST[:INSIDE]", repeat: true, parse: parseInterfacePair } as const;
const CAPABILITIES = { value: "LIST", repeat: true, parse: withListing(CAPABILITY_NAMES, parseCapabilities) } as const;

export const SPAWN_OPTIONS = {
  quiet: { flag: "--quiet", aliases: ["-q"], help: "Print no status lines" },
  settings: {
    flag: "--settings",
    value: "MODE",
    choices: SETTINGS_MODES,
    parse: modeParser(SETTINGS_MODES, "yes", "no"),
    help: "Whether to read the machine's .nspawn file, let it win over the command line, or trust it wherever it is",
  },
  ...DRY_RUN_OPTION,
  noPager: { flag: "--no-pager", hidden: true, help: "Accepted for scripts; Vessel never starts a pager" },

  directory: {
    section: "Root",
    flag: "--directory",
    aliases: ["-D"],
    ...PATH,
    help: "Use this tree, or the newest in a .v directory, as the root",
  },
  template: { flag: "--template", ...PATH, help: "If the root does not exist yet, make it as a copy of this tree" },
  ephemeral: { flag: "--ephemeral", aliases: ["-x"], help: "Keep changes apart on disk, and discard them at the end" },
  image: { flag: "--image", aliases: ["-i"], ...PATH, help: "Take the root from a disk image or a block device" },
  imagePolicy: {
    flag: "--image-policy",
    value: "POLICY",
    parse: parseImagePolicy,
    help: "Which partitions the image may have, and how they must be protected",
  },
  ociBundle: { flag: "--oci-bundle", ...PATH, help: "Take the root and the settings from an OCI runtime bundle" },
  readOnly: { flag: "--read-only", help: "Mount the root read-only" },
  volatile: {
    flag: "--volatile",
    value: "MODE",
    implicit: "yes",
    choices: VOLATILE_MODES,
    parse: modeParser(VOLATILE_MODES, "yes", "no"),
    help: "Keep in memory all but /usr (yes), only /var (state), or every change (overlay)",
  },
  rootHash: {
    flag: "--root-hash",
    value: "HEX",
    parse: parseRootHash,
    help: "Check the image with dm-verity against this root hash",
  },
  rootHashSig: {
    flag: "--root-hash-sig",
    value: "SIGNATURE",
    parse: parseRootHashSignature,
    help: "The root hash's PKCS#7 signature: a file, or base64:DATA",
  },
  verityData: { flag: "--verity-data", ...PATH, help: "The dm-verity hash tree of an image without partitions" },
  pivotRoot: {
    flag: "--pivot-root",
    value: "NEW[:OLD]",
    parse: parsePivotRoot,
    help: "Make the directory NEW of the tree the root, and show the whole tree at OLD",
  },

  asPid2: {
    section: "Execution",
    flag: "--as-pid2",
    aliases: ["-a"],
    help: "Run the command as PID 2, under a minimal init",
  },
  boot: { flag: "--boot", aliases: ["-b"], help: "Run the tree's init, and pass it the arguments" },
  chdir: {
    flag: "--chdir",
    value: "PATH",
    parse: parseWorkingDirectory,
    help: "Start in this directory of the container",
  },
  setenv: {
    flag: "--setenv",
    aliases: ["-E"],
    value: "NAME[=VALUE]",
    repeat: true,
    parse: parseVariable,
    help: "Set a variable, or pass on the caller's",
  },
  user: {
    flag: "--user",
    aliases: ["-u"],
    value: "USER",
    parse: parseUserName,
    help: "Run as this user of the container",
  },
  killSignal: {
    flag: "--kill-signal",
    value: "SIGNAL",
    parse: withListing(SIGNAL_NAMES, parseSignal),
    help: "What PID 1 gets when Vessel is asked to stop. The default is SIGRTMIN+3 with --boot, else SIGKILL",
  },
  notifyReady: {
    flag: "--notify-ready",
    ...BOOLEAN,
    help: "Tell our service manager READY=1 only once PID 1 has said so",
  },
  suppressSync: { flag: "--suppress-sync", ...BOOLEAN, help: "Have fsync and its kin do nothing" },

  machine: {
    section: "Identity",
    flag: "--machine",
    aliases: ["-M"],
    value: "NAME",
    parse: parseHostname,
    help: "Name the machine. Without a root, look for it in /var/lib/machines and its kin",
  },
  hostname: {
    flag: "--hostname",
    value: "NAME",
    parse: parseHostname,
    help: "Set a host name other than the machine's name",
  },
  uuid: { flag: "--uuid", value: "UUID", parse: parseUuid, help: "The machine id, for a tree that has none" },

  slice: {
    section: "Service manager",
    flag: "--slice",
    aliases: ["-S"],
    value: "SLICE",
    parse: parseSlice,
    help: "Put the container's scope in this slice",
  },
  property: {
    flag: "--property",
    value: "NAME=VALUE",
    parse: parseProperty,
    repeat: true,
    help: "Set a property of the scope, such as MemoryMax=2G",
  },
  register: {
    flag: "--register",
    ...BOOLEAN,
    help: "Register with systemd-machined. The default is to do so if it is there",
  },
  keepUnit: { flag: "--keep-unit", help: "Stay in the unit that started Vessel instead of making a scope" },

  privateUsers: {
    section: "Users",
    flag: "--private-users",
    value: "MODE",
    implicit: "yes",
    shorthands: { "-U": "pick" },
    parse: parsePrivateUsers,
    help: "Give the container ids of its own: no, yes (from the tree's owner), pick, identity or FIRST[:COUNT]",
  },
  privateUsersOwnership: {
    flag: "--private-users-ownership",
    value: "MODE",
    choices: OWNERSHIP_MODES,
    parse: modeParser(OWNERSHIP_MODES),
    help: "How the tree's owners come to match those ids",
  },
  bindUser: {
    flag: "--bind-user",
    value: "NAME",
    repeat: true,
    parse: parseUserName,
    help: "Bring a user of the host into the container, with their home",
  },

  privateNetwork: {
    section: "Network",
    flag: "--private-network",
    help: "Give the container a network of its own, with only a loopback",
  },
  networkInterface: {
    flag: "--network-interface",
    ...INTERFACES,
    help: "Move an interface into the container while it runs",
  },
  networkMacvlan: {
    flag: "--network-macvlan",
    ...INTERFACES,
    help: "Add a macvlan interface on top of one of the host's",
  },
  networkIpvlan: {
    flag: "--network-ipvlan",
    ...INTERFACES,
    help: "Add an ipvlan interface on top of one of the host's",
  },
  networkVeth: { flag: "--network-veth", aliases: ["-n"], help: "Link host and container by a virtual Ethernet pair" },
  networkVethExtra: {
    flag: "--network-veth-extra",
    ...INTERFACES,
    help: "Add a further pair with these names",
  },
  networkBridge: {
    flag: "--network-bridge",
    value: "BRIDGE",
    parse: parseInterfaceName,
    help: "Add the host's end of the pair to this bridge",
  },
  networkZone: {
    flag: "--network-zone",
    value: "ZONE",
    parse: parseZone,
    help: "Add it to the bridge vz-ZONE, which exists while it has members",
  },
  networkNamespacePath: { flag: "--network-namespace-path", ...PATH, help: "Run in this existing network namespace" },
  port: {
    flag: "--port",
    aliases: ["-p"],
    value: "[PROTOCOL:]HOST[:INSIDE]",
    parse: parsePort,
    repeat: true,
    help: "Forward a TCP or UDP port of the host to the container",
  },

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

  rlimit: {
    section: "Resources",
    flag: "--rlimit",
    value: "NAME=SOFT[:HARD]",
    repeat: true,
    parse: withListing(RESOURCES, parseResourceLimit),
    help: 'Set a resource limit; "help" lists them',
  },
  oomScoreAdjust: {
    flag: "--oom-score-adjust",
    value: "NUMBER",
    parse: (text: string): number => parseInteger(text, -1000, 1000),
    help: "How readily the container is killed when memory runs out, from -1000 to 1000",
  },
  cpuAffinity: {
    flag: "--cpu-affinity",
    value: "CPUS",
    repeat: true,
    parse: parseCpus,
    help: "Run only on these processors, such as 0,2-3",
  },
  personality: { flag: "--personality", value: "ARCHITECTURE", choices: ["x86", "x86-64"], help: "What uname reports" },

  resolvConf: {
    section: "Integration",
    flag: "--resolv-conf",
    value: "MODE",
    choices: RESOLV_CONF_MODES,
    parse: modeParser(RESOLV_CONF_MODES, "auto", "off"),
    help: "What to do about the container's /etc/resolv.conf",
  },
  timezone: {
    flag: "--timezone",
    value: "MODE",
    choices: TIMEZONE_MODES,
    parse: modeParser(TIMEZONE_MODES, "auto", "off"),
    help: "What to do about the container's /etc/localtime",
  },
  linkJournal: {
    flag: "--link-journal",
    value: "MODE",
    shorthands: { "-j": "try-guest" },
    choices: JOURNAL_MODES,
    parse: modeParser(JOURNAL_MODES, "auto", "no"),
    help: "Show the container's journal on the host, and choose which side stores it",
  },

  bind: {
    section: "Mounts",
    flag: "--bind",
    value: "SOURCE[:TARGET[:OPTIONS]]",
    repeat: true,
    parse: (text: string) => parseBind(text, false),
    help: "Share a path. +SOURCE is in the container, and an empty one is temporary. Options: norbind, idmap, rootidmap, owneridmap",
  },
  bindRo: {
    flag: "--bind-ro",
    value: "SOURCE[:TARGET[:OPTIONS]]",
    repeat: true,
    parse: (text: string) => parseBind(text, true),
    help: "The same, read-only",
  },
  inaccessible: {
    flag: "--inaccessible",
    value: "PATH",
    repeat: true,
    parse: parseInaccessible,
    help: "Hide a path of the container",
  },
  tmpfs: {
    flag: "--tmpfs",
    value: "PATH[:OPTIONS]",
    repeat: true,
    parse: parseTmpfs,
    help: "Mount an empty file system in memory",
  },
  overlay: {
    flag: "--overlay",
    value: "LOWER...:UPPER:TARGET",
    repeat: true,
    parse: (text: string) => parseOverlay(text, false),
    help: "Stack directories. Changes go to UPPER, which is temporary if left empty",
  },
  overlayRo: {
    flag: "--overlay-ro",
    value: "LOWER...:UPPER:TARGET",
    repeat: true,
    parse: (text: string) => parseOverlay(text, true),
    help: "The same, read-only",
  },

  console: {
    section: "Console",
    flag: "--console",
    value: "MODE",
    shorthands: { "--pipe": "pipe", "-P": "pipe" },
    choices: CONSOLE_MODES,
    parse: modeParser(CONSOLE_MODES),
    help: "How standard input and output reach the container. The default is interactive on a terminal, else read-only",
  },
  background: {
    flag: "--background",
    value: "COLOR",
    parse: parseColor,
    help: "Tint the terminal with this ANSI colour, such as 44; empty for none",
  },

  setCredential: {
    section: "Credentials",
    flag: "--set-credential",
    value: "ID:VALUE",
    repeat: true,
    parse: parseCredential,
    help: "Pass a secret, which may hold C escapes",
  },
  loadCredential: {
    flag: "--load-credential",
    value: "ID:PATH",
    repeat: true,
    parse: parseCredentialSource,
    help: "Pass a secret from a file, a socket or a credential of our own",
  },

  privateUsersChown: {
    flag: "--private-users-chown",
    value: "IGNORED",
    implicit: "",
    hidden: true,
    help: "The earlier spelling of --private-users-ownership=chown",
  },
  shareSystem: { flag: "--share-system", hidden: true, help: "Keep the host's PID, IPC and UTS namespaces" },
  controllers: {
    flag: "--controllers",
    aliases: ["-C"],
    value: "LIST",
    hidden: true,
    help: "Give the container a cgroup in these cgroup v1 controllers too",
  },
} as const satisfies OptionTable;

export type SpawnOptions = Values<typeof SPAWN_OPTIONS>;
