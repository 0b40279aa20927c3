import type { Upstream } from "./command.ts";

export const VERSION = "0.2.0";

/** Scripts compare this number to tell which options exist, so it is the release whose options we have. */
export const PRESSURE_VESSEL_VERSION = `0.20250820.0+vessel.${VERSION}`;

export function pressureVesselPrograms(...names: string[]): Upstream {
  return {
    names,
    logStyle: "tagged",
    version: (name) => `${name}:\n Package: pressure-vessel\n Version: ${PRESSURE_VESSEL_VERSION}`,
  };
}
