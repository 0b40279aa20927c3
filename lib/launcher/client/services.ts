// The services that start commands. Flatpak's two are the ancestors of the launcher, and differ in names.
import { LAUNCHER } from "../protocol.ts";

export interface LaunchService {
  readonly path: string;
  readonly interface: string;
  readonly launch: string;
  readonly signal: string;
  readonly exited: string;
}

export const FLATPAK_HOST_NAME = "org.freedesktop.Flatpak";
export const FLATPAK_PORTAL_NAME = "org.freedesktop.portal.Flatpak";

export const LAUNCHER_SERVICE: LaunchService = {
  ...LAUNCHER,
  launch: "Launch",
  signal: "SendSignal",
  exited: "ProcessExited",
};

export const FLATPAK_HOST: LaunchService = {
  path: "/org/freedesktop/Flatpak/Development",
  interface: "org.freedesktop.Flatpak.Development",
  launch: "HostCommand",
  signal: "HostCommandSignal",
  exited: "HostCommandExited",
};

export const FLATPAK_PORTAL: LaunchService = {
  path: "/org/freedesktop/portal/Flatpak",
  interface: FLATPAK_PORTAL_NAME,
  launch: "Spawn",
  signal: "SpawnSignal",
  exited: "SpawnExited",
};

export function serviceNamed(busName: string): LaunchService {
  if (busName === FLATPAK_HOST_NAME) return FLATPAK_HOST;
  return busName === FLATPAK_PORTAL_NAME ? FLATPAK_PORTAL : LAUNCHER_SERVICE;
}
