// Tells the user what an import could not keep, and why.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { SetupPrivileges } from "../users/setup-privileges.ts";
import type { Loss } from "./archive/losses.ts";

function whyNoOwner({ isRootless, maps }: SetupPrivileges): string {
  if (!isRootless) return "Vessel's user namespace lacks those ids";
  if (maps.uids.length > 1) return "Those ids are beyond your ranges in /etc/subuid and /etc/subgid";
  return "You have a single id. For more, install newuidmap, and ask for ranges in /etc/subuid and /etc/subgid";
}

function describe({ kind, count, example, detail }: Loss, privileges: SetupPrivileges): string {
  const counted = (noun: string): string => (count === 1 ? `1 ${noun}:` : `${count} ${noun}s, such as`);
  const path = quote(example);
  switch (kind) {
    case "owner":
      return `Root replaces the owner or the group of ${counted("file")} ${path} (${detail})\n${whyNoOwner(privileges)}`;
    case "set-id":
      return `Because the owner changed, the set-id bit was removed from ${counted("file")} ${path}`;
    case "device":
      return `Skipped ${counted("device node")} ${path}\nOnly the host's root can make them. A machine gets its own /dev`;
    case "attribute":
      return `Skipped ${counted("extended attribute")} ${quote(detail ?? "")} of ${path}\nYour ids or the file system do not allow them`;
  }
}

export function warnOfLosses(losses: readonly Loss[], privileges: SetupPrivileges): void {
  for (const loss of losses) log.warning(describe(loss, privileges));
}
