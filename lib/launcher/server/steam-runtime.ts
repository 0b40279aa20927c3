// Steam runs under its LD_LIBRARY_PATH runtime. Commands that run alongside it are meant for the host.
import { isWithin } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { absoluteVariable } from "../../sys/user.ts";

export function withoutSteamRuntime(environment: Environment): Environment {
  const runtime = absoluteVariable(environment, "STEAM_RUNTIME");
  if (!runtime) return environment;

  const isOfRuntime = (path: string): boolean => runtime !== "/" && isWithin(path, runtime);
  const hostPath = environment
    .get("PATH")
    ?.split(":")
    .filter((item) => !isOfRuntime(item));
  const zenity = environment.get("STEAM_ZENITY");
  const restored = {
    STEAM_RUNTIME: undefined,
    LD_LIBRARY_PATH: environment.get("SYSTEM_LD_LIBRARY_PATH"),
    // An empty PATH would mean the working directory.
    PATH: environment.get("SYSTEM_PATH") ?? (hostPath?.join(":") || undefined),
    STEAM_ZENITY: zenity === "zenity" || isOfRuntime(zenity ?? "") ? undefined : zenity,
  };
  const result = new Map(environment);
  for (const [name, value] of Object.entries(restored)) {
    if (value === undefined) result.delete(name);
    else result.set(name, value);
  }
  return result;
}
