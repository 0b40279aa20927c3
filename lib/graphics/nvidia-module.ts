// NVIDIA's kernel module. Every launch loads this file, so it stays small.
import { toVesselError } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { runProgram, SYSTEM_PATH } from "../plan/programs.ts";
import { readTextIfPresent } from "../sys/files.ts";
import { ownEnvironment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";

const VERSION_FILE = "/sys/module/nvidia/version";

/** CUDA and DLSS load nvidia_uvm through this setuid program, which has no privileges inside a container. */
function loadUnifiedMemoryModule(): void {
  const environment = new Map([["PATH", ownEnvironment().get("PATH") ?? SYSTEM_PATH]]);
  try {
    const { status, errors } = runProgram(["nvidia-modprobe", "-u", "-c=0"], { environment });
    if (status !== 0) log.info(`nvidia-modprobe ended with status ${status}: ${errors.trim()}`);
  } catch (error) {
    log.info(toVesselError(error).message);
  }
}

/** Gives the version of the kernel module, or `undefined` where it is not loaded. */
export function prepareNvidia(): string | undefined {
  const version = exists(VERSION_FILE) ? readTextIfPresent(VERSION_FILE)?.trim() : undefined;
  if (!version) return undefined;
  if (!exists("/sys/module/nvidia_uvm")) loadUnifiedMemoryModule();
  return version;
}
