// The properties that keep root in a container away from the host's devices, but for those that it is given.

import { statusOf } from "../../sys/status.ts";
import type { CustomMount, DeviceNode, MachineSettings, UnitProperty } from "../settings/settings.ts";
import { parseProperty } from "../settings/values/unit-properties.ts";

const STANDARD_DEVICES = [
  "DevicePolicy=closed",
  "DeviceAllow=/dev/net/tun rwm",
  "DeviceAllow=/dev/fuse rwm",
  "DeviceAllow=char-pts rw",
];

function grant({ type, device }: Pick<DeviceNode, "type" | "device">, access: string): string[] {
  const directory = type === "block" ? "block" : "char";
  return type === "fifo" ? [] : [`DeviceAllow=/dev/${directory}/${device.major}:${device.minor} ${access}`];
}

function grantForBind(mount: CustomMount): string[] {
  if (mount.kind !== "bind" || mount.source.in !== "host") return [];
  const status = statusOf(mount.source.path);
  if (status?.type !== "block" && status?.type !== "character") return [];
  return grant({ type: status.type, device: status.node }, mount.readOnly ? "r" : "rw");
}

export function deviceProperties({
  mounts = [],
  devices = [],
}: Pick<MachineSettings, "mounts" | "devices">): UnitProperty[] {
  const grants = [...mounts.flatMap(grantForBind), ...devices.flatMap((node) => grant(node, "rwm"))];
  return [...STANDARD_DEVICES, ...grants].map(parseProperty);
}
