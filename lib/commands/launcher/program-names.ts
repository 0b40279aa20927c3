// The names of the programs that the launcher and its client stand in for.

/** Under its name of 2021 a program keeps the defaults of that time. */
export const OLD_LAUNCHER = "pressure-vessel-launcher";
export const OLD_CLIENT = "pressure-vessel-launch";
export const NEW_LAUNCHER = "steam-runtime-launcher-service";
export const NEW_CLIENT = "steam-runtime-launch-client";
