// Entering namespaces with or without privileges, and saying why when the system forbids it.
import { readTextIfPresent } from "../sys/files.ts";
import { isInFlatpak } from "../sys/flatpak.ts";
import { ownCapabilities, ownIds } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import { inProcfs } from "./places.ts";
import type { Cause, Failure, Namespace, Step } from "./steps.ts";

export const CAP_SYS_ADMIN = 1n << 21n;

/** Whether mounts can be made without a user namespace. */
export function isPrivileged(): boolean {
  return ownIds().uid === 0 && (ownCapabilities() & CAP_SYS_ADMIN) !== 0n;
}

function sysctl(name: string): string | undefined {
  const path = `/proc/sys/${name.replaceAll(".", "/")}`;
  return exists(path) ? readTextIfPresent(path)?.trim() : undefined;
}

const LIMIT_REACHED: Cause = {
  text: "user namespaces are turned off or used up (sysctl user.max_user_namespaces)",
  remedy: "An administrator can allow them with: sysctl user.max_user_namespaces=15000",
};

function whyForbidden(): Cause {
  if (isInFlatpak()) {
    return {
      text: "this is a Flatpak sandbox, which forbids new namespaces",
      remedy: "Run this command outside Flatpak",
    };
  }
  if (sysctl("kernel.unprivileged_userns_clone") === "0") {
    return {
      text: "user namespaces are turned off for ordinary users (sysctl kernel.unprivileged_userns_clone)",
      remedy: "An administrator can allow them with: sysctl kernel.unprivileged_userns_clone=1",
    };
  }
  if (sysctl("kernel.apparmor_restrict_unprivileged_userns") === "1") {
    return {
      text: "AppArmor denies user namespaces to programs without a profile",
      remedy: '"vessel doctor" prints a profile for an administrator to install',
    };
  }
  return {
    text: "user namespaces are forbidden here, by a chroot, an outer container or a security policy",
    remedy: "Run Vessel outside that sandbox, or allow user namespaces in it",
  };
}

/** AppArmor lets the namespace be made and refuses its first use, so the steps after it share this wording. */
export function userNamespaceFailure(): Failure {
  const forbidden = whyForbidden();
  const missing = { text: "this kernel was built without user namespaces" };
  return {
    code: "USER_NAMESPACES_UNAVAILABLE",
    action: "Cannot create a container",
    causes: { ENOSPC: LIMIT_REACHED, EPERM: forbidden, EACCES: forbidden, ENOSYS: forbidden, EINVAL: missing },
  };
}

/** A user namespace that holds only our own user and group, which appear in it as `inside`. */
export function singleUserNamespace(others: readonly Namespace[], inside = ownIds()): Step[] {
  const { uid, gid } = ownIds();
  const failure = userNamespaceFailure();
  return [
    { op: "unshare", namespaces: ["user", ...others], failure },
    // Otherwise dropping a group could get round a permission that denies it (CVE-2014-8989).
    { op: "setting", target: inProcfs("self/setgroups"), value: "deny", failure },
    { op: "setting", target: inProcfs("self/uid_map"), value: `${inside.uid} ${uid} 1`, failure },
    { op: "setting", target: inProcfs("self/gid_map"), value: `${inside.gid} ${gid} 1`, failure },
  ];
}

/** New namespaces in which we keep our ids, by way of a user namespace where that is needed. */
export function enterNamespaces(namespaces: readonly Namespace[]): Step[] {
  return isPrivileged() ? [{ op: "unshare", namespaces }] : singleUserNamespace(namespaces);
}
