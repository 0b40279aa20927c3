import { readTextIfPresent } from "./files.ts";

export function hostName(): string {
  return readTextIfPresent("/proc/sys/kernel/hostname")?.trim() ?? "localhost";
}
