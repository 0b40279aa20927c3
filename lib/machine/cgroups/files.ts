// The control files of a cgroup.

import { closing, O_WRONLY, open, writeAll } from "../../sys/descriptors.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";

export function write(cgroup: string, file: string, value: string | number): void {
  closing(open(join(cgroup, file), O_WRONLY), (fd) => writeAll(fd, String(value)));
}

export function listed(cgroup: string, file: string): string[] {
  return readTextIfPresent(join(cgroup, file))?.match(/\S+/g) ?? [];
}
