// The environment variables that systemd-nspawn reads.
import { parseValue } from "../../cli/parse.ts";
import type { Namespace } from "../../plan/steps.ts";
import type { Environment } from "../../sys/self.ts";
import { parseBoolean } from "./values/simple.ts";

export interface NspawnVariables {
  readonly sharedNamespaces: readonly Namespace[];
  /** Whether the container gets cgroup v2, where the choice is not left to us. */
  readonly unifiedCgroups: boolean | undefined;
  /** Which of the kernel's settings the container may write. */
  readonly writableSettings: "all" | "network" | "none";
  readonly tmpInMemory: boolean;
  readonly takesLocks: boolean;
  readonly checksOsRelease: boolean;
  readonly filtersSystemCalls: boolean;
  readonly suppressSync: boolean | undefined;
  /** The value of $container. */
  readonly service: string;
}

const BOOLEAN = { flag: "", help: "", parse: parseBoolean };

export function readNspawnVariables(environment: Environment, sharesSystem: boolean): NspawnVariables {
  const read = (name: string): boolean | undefined => {
    const text = environment.get(name);
    return text === undefined ? undefined : parseValue(BOOLEAN, text, name) === true;
  };
  const own = (name: string): boolean | undefined => read(`SYSTEMD_NSPAWN_${name}`);
  const sharesAll = sharesSystem || own("SHARE_SYSTEM");
  const shareable: readonly Namespace[] = ["ipc", "pid", "uts"];
  const shared = shareable.filter((namespace) => own(`SHARE_NS_${namespace.toUpperCase()}`) || sharesAll);
  const onlyNetwork = environment.get("SYSTEMD_NSPAWN_API_VFS_WRITABLE") === "network";
  return {
    sharedNamespaces: own("USE_CGNS") === false ? [...shared, "cgroup"] : shared,
    unifiedCgroups: own("UNIFIED_HIERARCHY") ?? read("UNIFIED_CGROUP_HIERARCHY"),
    writableSettings: onlyNetwork ? "network" : own("API_VFS_WRITABLE") ? "all" : "none",
    tmpInMemory: own("TMPFS_TMP") ?? true,
    takesLocks: own("LOCK") ?? true,
    checksOsRelease: own("CHECK_OS_RELEASE") ?? true,
    filtersSystemCalls: read("SYSTEMD_SECCOMP") ?? true,
    suppressSync: read("SYSTEMD_SUPPRESS_SYNC"),
    service: environment.get("SYSTEMD_NSPAWN_CONTAINER_SERVICE") || "systemd-nspawn",
  };
}
