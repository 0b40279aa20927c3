// The subordinate ids of an ordinary user who runs the tests.
import { existsSync, readFileSync } from "node:fs";
import { PLAYER } from "./player.ts";

/** What `useradd` grants. */
const USUAL_COUNT = 65536;

function grantsIn(path) {
  const owners = [String(PLAYER.uid), Bun.spawnSync(["id", "-un"]).stdout.toString().trim()];
  const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
  return lines.map((line) => line.split(":")).filter(([owner]) => owners.includes(owner));
}

/** The first id of the user's range, if they have just one, of the usual size. */
function firstIdIn(path) {
  const grants = grantsIn(path);
  return grants.length === 1 && Number(grants[0][2]) === USUAL_COUNT ? Number(grants[0][1]) : undefined;
}

export const FIRST_OWN_UID = firstIdIn("/etc/subuid");
const FIRST_OWN_GID = firstIdIn("/etc/subgid");

export const ownSubordinateIds =
  FIRST_OWN_UID !== undefined && FIRST_OWN_UID === FIRST_OWN_GID
    ? undefined
    : `it needs a user with one range of ${USUAL_COUNT} subordinate ids`;

/** The words that give the user all files below `path` that their subordinate ids own, so that they can be removed. */
export function reclaimCommand(path) {
  const ranges = [`--map-users=${FIRST_OWN_UID},1,${USUAL_COUNT}`, `--map-groups=${FIRST_OWN_GID},1,${USUAL_COUNT}`];
  return ["unshare", "--map-root-user", ...ranges, "chown", "--no-dereference", "--recursive", "0:0", path];
}
