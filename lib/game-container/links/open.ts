// Hands a link to the first service outside the container that takes it. Nothing here starts a program.
import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Environment } from "../../sys/self.ts";
import { openThroughPortal, openThroughSystemd } from "./session.ts";
import { sendToSteam } from "./steam-pipe.ts";
import { CANNOT_OPEN, type LinkTarget, parseTarget } from "./target.ts";

/** It throws a `VesselError` whose message is the cause alone. */
type Route = () => void;

const STEAM_SCHEMES = ["steam", "steamlink"];
const WEB_SCHEMES = ["http", "https"];

function routesOf(target: LinkTarget, environment: Environment): Route[] {
  const portal = (): void => openThroughPortal(target, environment);
  const systemd = (): void => openThroughSystemd(target, environment);
  if ("url" in target && STEAM_SCHEMES.includes(target.scheme))
    return [() => sendToSteam(target.url, environment), portal, systemd];
  if ("url" in target && WEB_SCHEMES.includes(target.scheme))
    return [portal, () => sendToSteam(`steam://openurl_external/${target.url}`, environment), systemd];
  return [portal, systemd];
}

export function openOutside(word: string, environment: Environment): void {
  const causes = new Set<string>();
  for (const route of routesOf(parseTarget(word, environment), environment)) {
    try {
      route();
      return;
    } catch (error) {
      if (!(error instanceof VesselError)) throw error;
      causes.add(error.message);
    }
  }
  throw new VesselError(`Cannot open ${quote(word)} outside the container: ${[...causes].join("; ")}`, {
    code: CANNOT_OPEN,
    remedy: "Install xdg-desktop-portal and its backend for your desktop",
  });
}
