// An X server of the test's own, which lets nobody in without its cookie.
import { randomBytes } from "node:crypto";
import { until } from "./child.ts";
import { program } from "./needs.ts";

export const xServer = program("Xvfb", "xauth");

/** Returns the variables that lead to it. The server ends with the sandbox. */
export async function startDisplay(box, authority = box.path("home/.Xauthority")) {
  const cookie = randomBytes(16).toString("hex");
  const serverAuthority = box.write("server-authority", "");
  await box.run(["xauth", "-f", serverAuthority, "add", ":0", ".", cookie]);
  const options = ["-displayfd", "1", "-auth", serverAuthority, "-screen", "0", "800x600x24", "-nolisten", "tcp"];
  const server = box.start(["Xvfb", ...options, "-noreset"], { root: true });
  box.onDispose(() => {
    server.kill();
    return server.exited;
  });
  const number = await until(
    () => /^(\d+)\n/.exec(server.stdout)?.[1],
    () => `Xvfb: ${server.stderr}`,
  );
  box.write(authority, "", 0o600);
  await box.run(["xauth", "-f", authority, "add", `:${number}`, ".", cookie]);
  return { DISPLAY: `:${number}`, XAUTHORITY: authority };
}
