// The keys of a .nspawn file, each in terms of the option that it matches.

import type { SpawnFlags } from "../options/table.ts";
import { RESOURCES } from "../values/limits.ts";
import { booleanOf, parseBoolean } from "../values/simple.ts";

export interface FileKey {
  /** Only `Parameters` has none. */
  readonly option?: keyof SpawnFlags;
  /** Whether the value is a list of words, which an empty value clears. */
  readonly isList?: true;
  /** Whether the value widens what the container may do, which only a trusted file may ask for. */
  readonly isPrivileged?: (value: string) => boolean;
  /** Whether a bad value stops the start. */
  readonly isStrict?: true;
  /** Turns the value into the option's. */
  readonly translate?: (value: string) => string;
}

const PRIVILEGED = { isPrivileged: (): boolean => true };
/** To go on without one of these would leave the container less isolated than the file asks. */
const ISOLATING = { isStrict: true } as const;
const INTERFACES = { ...PRIVILEGED, ...ISOLATING, isList: true } as const;

/** Unlike on the command line, 0 and 1 are booleans here. */
function privateUsers(value: string): string {
  const isOn = booleanOf(value);
  return isOn === undefined ? value : String(isOn);
}

const LIMIT_KEYS = RESOURCES.map((name): [string, FileKey] => [
  `Exec.Limit${name}`,
  { option: "rlimit", ...PRIVILEGED, translate: (value) => `${name}=${value}` },
]);

export const FILE_KEYS: ReadonlyMap<string, FileKey> = new Map<string, FileKey>([
  ["Exec.Boot", { option: "boot" }],
  ["Exec.ProcessTwo", { option: "asPid2" }],
  ["Exec.Ephemeral", { option: "ephemeral", ...PRIVILEGED }],
  ["Exec.Parameters", { isList: true }],
  ["Exec.Environment", { option: "setenv", isList: true }],
  ["Exec.User", { option: "user", ...ISOLATING }],
  ["Exec.WorkingDirectory", { option: "chdir" }],
  ["Exec.PivotRoot", { option: "pivotRoot" }],
  ["Exec.Capability", { option: "capability", isList: true, ...PRIVILEGED }],
  ["Exec.AmbientCapability", { option: "ambientCapability", isList: true, ...PRIVILEGED }],
  ["Exec.DropCapability", { option: "dropCapability", isList: true, ...ISOLATING }],
  ["Exec.NoNewPrivileges", { option: "noNewPrivileges", ...ISOLATING }],
  ["Exec.KillSignal", { option: "killSignal" }],
  ["Exec.Personality", { option: "personality" }],
  ["Exec.MachineID", { option: "uuid", ...PRIVILEGED }],
  ["Exec.PrivateUsers", { option: "privateUsers", ...PRIVILEGED, ...ISOLATING, translate: privateUsers }],
  ["Exec.PrivateUsersDelegate", { option: "privateUsersDelegate", ...PRIVILEGED }],
  ["Exec.RestrictAddressFamilies", { option: "restrictAddressFamilies", ...ISOLATING }],
  ["Exec.NotifyReady", { option: "notifyReady" }],
  ["Exec.SystemCallFilter", { option: "systemCallFilter", isPrivileged: (value) => !value.startsWith("~") }],
  ["Exec.Hostname", { option: "hostname" }],
  ["Exec.OOMScoreAdjust", { option: "oomScoreAdjust", ...PRIVILEGED }],
  ["Exec.CPUAffinity", { option: "cpuAffinity", ...PRIVILEGED }],
  ["Exec.ResolvConf", { option: "resolvConf" }],
  ["Exec.Timezone", { option: "timezone" }],
  ["Exec.LinkJournal", { option: "linkJournal", ...PRIVILEGED }],
  ["Exec.SuppressSync", { option: "suppressSync" }],
  ...LIMIT_KEYS,

  ["Files.ReadOnly", { option: "readOnly", ...ISOLATING }],
  ["Files.Volatile", { option: "volatile", ...ISOLATING }],
  ["Files.Bind", { option: "bind", ...PRIVILEGED }],
  ["Files.BindReadOnly", { option: "bindRo", ...PRIVILEGED }],
  ["Files.TemporaryFileSystem", { option: "tmpfs", ...PRIVILEGED }],
  ["Files.Inaccessible", { option: "inaccessible", ...PRIVILEGED, ...ISOLATING }],
  ["Files.Overlay", { option: "overlay", ...PRIVILEGED }],
  ["Files.OverlayReadOnly", { option: "overlayRo", ...PRIVILEGED }],
  ["Files.PrivateUsersOwnership", { option: "privateUsersOwnership", ...PRIVILEGED }],
  [
    "Files.PrivateUsersChown",
    { option: "privateUsersOwnership", ...PRIVILEGED, translate: (value) => (parseBoolean(value) ? "chown" : "off") },
  ],
  ["Files.BindUser", { option: "bindUser", isList: true, ...PRIVILEGED }],
  ["Files.BindUserShell", { option: "bindUserShell", ...PRIVILEGED }],

  ["Network.NamespacePath", { option: "networkNamespacePath", ...PRIVILEGED, ...ISOLATING }],
  ["Network.Private", { option: "privateNetwork", ...PRIVILEGED, ...ISOLATING }],
  ["Network.VirtualEthernet", { option: "networkVeth", ...PRIVILEGED, ...ISOLATING }],
  ["Network.VirtualEthernetExtra", { option: "networkVethExtra", ...PRIVILEGED }],
  ["Network.Interface", { option: "networkInterface", ...INTERFACES }],
  ["Network.MACVLAN", { option: "networkMacvlan", ...INTERFACES }],
  ["Network.IPVLAN", { option: "networkIpvlan", ...INTERFACES }],
  ["Network.Bridge", { option: "networkBridge", ...PRIVILEGED, ...ISOLATING }],
  ["Network.Zone", { option: "networkZone", ...PRIVILEGED, ...ISOLATING }],
  ["Network.Port", { option: "port", ...PRIVILEGED }],
]);
