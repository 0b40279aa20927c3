// The FIFO from which a running Steam takes command lines.
import { attempt, VesselError } from "../../cli/errors.ts";
import { shellWord } from "../../cli/quote.ts";
import { encode } from "../../sys/bytes.ts";
import { closing, O_NONBLOCK, O_WRONLY, open } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { statusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { homeDirectory } from "../../sys/user.ts";
import { CANNOT_OPEN } from "./target.ts";

/** Up to this size a write is whole or fails, so Steam never reads half a request. */
const PIPE_BUF = 4096;
const DETAILS = { code: CANNOT_OPEN } as const;

export function sendToSteam(url: string, environment: Environment): void {
  const path = join(homeDirectory(environment) ?? "/", ".steam/steam.pipe");
  // The first word stands for a program's name, which Steam ignores.
  const request = encode(`steam ${shellWord(url)}\n`);
  if (request.length > PIPE_BUF) throw new VesselError("the link is too long for Steam", DETAILS);
  attempt("Steam did not accept it", DETAILS, () => {
    const isPipe = statusOf(path)?.type === "fifo";
    const pipe = isPipe ? orUndefined(() => open(path, O_WRONLY | O_NONBLOCK), "ENXIO") : undefined;
    if (pipe === undefined) throw new VesselError("Steam is not running", DETAILS);
    closing(pipe, (fd) => syscall("write", fd, request, request.length));
  });
}
