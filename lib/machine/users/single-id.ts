// What to tell an ordinary user whose machine has a single id, and how to let apt work there.

import { shellWord } from "../../cli/quote.ts";
import { inContainer } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { splitRecords } from "../../sys/accounts.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { ownIds } from "../../sys/self.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import { lookUpOnHost } from "./host-accounts.ts";
import { GRANT_FILES, grantedMaps, hasSubordinateIds, NEWUIDMAP_REMEDY } from "./subordinate.ts";

/** Where useradd starts. */
const FIRST_SUBORDINATE_ID = 100_000;
export const APT_CONFIG = "/run/host/apt.conf";

/** The command that gives us a range after all those that are taken. */
export function grantRemedy(): string {
  const grants = GRANT_FILES.flatMap((path) => splitRecords(readTextIfPresent(path) ?? ""));
  const ends = grants.map(([, first, count]) => Number(first) + Number(count)).filter(Number.isSafeInteger);
  const first = ends.reduce((highest, end) => Math.max(highest, end), FIRST_SUBORDINATE_ID);
  const range = `${first}-${first + IDS_PER_CONTAINER - 1}`;
  const [name = "USER"] = lookUpOnHost("passwd", String(ownIds().uid))[0] ?? [];
  const command = `usermod --add-subuids ${range} --add-subgids ${range} ${shellWord(name)}`;
  return `An administrator can give you subordinate ids with "${command}"`;
}

export function singleIdRemedy(): string {
  return hasSubordinateIds(grantedMaps()) ? NEWUIDMAP_REMEDY : grantRemedy();
}

export function singleIdNotice(): string {
  return `The container has a single id, so programs that switch user or change a file's owner fail. ${singleIdRemedy()}`;
}

/**
 * apt would give up when it cannot become the user _apt to download. Most packages then install, but not one that
 * gives a file to another user, and dpkg would say only "Invalid argument". So apt says why beforehand.
 */
export function aptConfigStep(): Step {
  const notice = `vessel: This machine has a single id, so a package that needs a user or group of its own will fail \
with "Invalid argument". Run "vessel doctor" on the host to learn how to get subordinate ids.`;
  const lines = ['APT::Sandbox::User "root";', `DPkg::Pre-Invoke { "echo '${notice.replaceAll('"', "")}' >&2"; };`];
  return { op: "file", target: inContainer(APT_CONFIG), content: `${lines.join("\n")}\n` };
}
