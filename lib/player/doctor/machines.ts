// What an ordinary user's machines need beyond namespaces. Games need none of it, so nothing here is a failure.

import { findNetworkProgram, requireTunDevice, TUN_DEVICE } from "../../machine/network/user-mode/plan.ts";
import { IDS_PER_CONTAINER } from "../../machine/settings/values/simple.ts";
import { grantRemedy } from "../../machine/users/single-id.ts";
import {
  createSubordinateNamespace,
  grantedMaps,
  hasSubordinateIds,
  idMapPath,
  NEWUIDMAP_REMEDY,
} from "../../machine/users/subordinate.ts";
import { commandPaths } from "../../plan/command.ts";
import { close } from "../../sys/descriptors.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import type { Environment } from "../../sys/self.ts";
import { canAccess } from "../../sys/status.ts";
import { type Finding, fine, fromError, warning } from "./finding.ts";

function checkGrants({ uids, gids }: IdMaps): Finding {
  const topic = "Subordinate ids";
  const total = (ranges: readonly IdRange[]): number => ranges.slice(1).reduce((sum, { count }) => sum + count, 0);
  const count = Math.min(total(uids), total(gids));
  if (count >= IDS_PER_CONTAINER) return fine(topic, `you have ${count}`);
  const detail =
    count === 0
      ? "you have none, so machines have a single id, and programs that change user fail in them"
      : `you have ${count}, and most machines need ${IDS_PER_CONTAINER}`;
  return warning(topic, detail, grantRemedy());
}

/** It can be tried only with ids to ask for. */
function checkNewuidmap(granted: IdMaps, environment: Environment): Finding {
  const topic = "newuidmap";
  const missing = ["newuidmap", "newgidmap"].find(
    (name) => !commandPaths(name, idMapPath(environment)).some((path) => canAccess(path, "execute")),
  );
  if (missing) return warning(topic, `${missing} is not installed, so machines have a single id`, NEWUIDMAP_REMEDY);
  if (!hasSubordinateIds(granted)) return fine(topic, "it is installed");
  try {
    close(createSubordinateNamespace(granted, environment));
    return fine(topic, "it works");
  } catch (error) {
    return fromError(warning, topic, error, NEWUIDMAP_REMEDY);
  }
}

function checkNetwork(topic: string, check: () => string): Finding {
  try {
    return fine(topic, check());
  } catch (error) {
    return fromError(warning, topic, error, 'Only "vessel spawn -n" needs it');
  }
}

export function checkMachines(environment: Environment): Finding[] {
  const granted = grantedMaps();
  return [
    checkGrants(granted),
    checkNewuidmap(granted, environment),
    checkNetwork(TUN_DEVICE, () => {
      requireTunDevice();
      return "you can open it";
    }),
    checkNetwork("Machine networks", () => `they use ${findNetworkProgram(environment).program}`),
  ];
}
