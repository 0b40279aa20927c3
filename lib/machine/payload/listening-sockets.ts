// Socket activation, as in sd_listen_fds(3).

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { requireInherited } from "../../cli/values.ts";
import { STDERR } from "../../sys/descriptors.ts";
import type { Environment } from "../../sys/self.ts";

/** Call this before opening any file, which could take the number of a socket that is missing. */
export function countListeningSockets(environment: Environment): number {
  const text = environment.get("LISTEN_FDS");
  if (text === undefined || environment.get("LISTEN_PID") !== String(process.pid)) return 0;
  if (!/^\d{1,6}$/.test(text))
    throw new VesselError(`Cannot use LISTEN_FDS=${quote(text)}: it must be a number`, { code: "USAGE" });
  const count = Number(text);
  for (let index = 1; index <= count; index++) requireInherited(STDERR + index, "LISTEN_FDS");
  return count;
}
