// Flatpak's Steam has a home of its own, and in it its own Vessel, private homes and profiles.
// Commands therefore work on the host's side and on that one in turn.

import type { Environment } from "../sys/self.ts";
import { isInFlatpakSteam } from "./flatpak-app.ts";
import { type FlatpakHome, findFlatpakHome } from "./flatpak-home.ts";
import type { SteamInstallation } from "./installations.ts";

export const STEAM_KINDS = ["native", "flatpak"] as const;

export interface SteamContext {
  readonly kind: (typeof STEAM_KINDS)[number];
  readonly environment: Environment;
  readonly installations: readonly SteamInstallation[];
  readonly flatpak?: FlatpakHome | undefined;
}

/** The host's comes first. A context may lack installations, since homes outlast them. */
export function allContexts(installations: readonly SteamInstallation[], environment: Environment): SteamContext[] {
  const flatpak = installations.find((each) => each.flatpak)?.flatpak ?? findFlatpakHome(environment);
  const native: SteamContext = {
    kind: "native",
    environment,
    installations: installations.filter((each) => !each.flatpak),
  };
  if (!flatpak) return [native];
  const sandboxed: SteamContext = {
    kind: "flatpak",
    environment: flatpak.environment,
    installations: installations.filter((each) => each.flatpak),
    flatpak,
  };
  return isInFlatpakSteam() ? [sandboxed] : [native, sandboxed];
}

/** Those that hold any of these installations. */
export function contextsOf(installations: readonly SteamInstallation[], environment: Environment): SteamContext[] {
  return allContexts(installations, environment).filter((context) => context.installations.length > 0);
}
