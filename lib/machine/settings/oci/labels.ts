// The security modules' labels that a bundle may ask for. Vessel applies none of them.

import { readTextIfPresent } from "../../../sys/files.ts";
import { exists } from "../../../sys/status.ts";
import type { Field } from "./field.ts";

const hasAppArmor = (): boolean => readTextIfPresent("/sys/module/apparmor/parameters/enabled")?.trim() === "Y";
const hasSelinux = (): boolean => exists("/sys/fs/selinux/enforce");

function refuseLabel(field: Field, module: string, isOn: () => boolean): void {
  const label = field.present?.text();
  if (!label || label === "unconfined") return;
  if (isOn()) field.fail(`is not supported, and the container would run without ${module}'s confinement`);
  field.ignore(`${module} is not enabled`);
}

/** Where the module is off, no runtime could confine the container with it, and a warning is enough. */
export function refuseLabels(config: Field): void {
  refuseLabel(config.get("process").get("apparmorProfile"), "AppArmor", hasAppArmor);
  refuseLabel(config.get("process").get("selinuxLabel"), "SELinux", hasSelinux);
}
