// Whether the desktop's sockets are where a launch will look for them.
import { isOnNetwork, pipeWire, pulseAudio, pulseServer } from "../../game-container/desktop/audio.ts";
import { sessionBus } from "../../game-container/desktop/buses.ts";
import { wayland } from "../../game-container/desktop/desktop.ts";
import { isSocket, presentSockets } from "../../game-container/desktop/service.ts";
import type { Environment } from "../../sys/self.ts";
import { type Finding, fine, warning } from "./finding.ts";

const IN_SESSION = "Run Steam and Vessel in your desktop session, without sudo or ssh";

function checkX11(display: string): Finding {
  const number = /^(?:unix)?:(\d+)/.exec(display)?.[1];
  if (number === undefined) return fine("X11", `${display}, over the network`);
  const socket = `/tmp/.X11-unix/X${number}`;
  return isSocket(socket)
    ? fine("X11", socket)
    : warning("X11", `DISPLAY is ${display}, but ${socket} is not a socket`, IN_SESSION);
}

function checkDisplays(environment: Environment): Finding[] {
  const display = environment.get("DISPLAY");
  const named = environment.get("WAYLAND_DISPLAY");
  const findings = presentSockets(wayland(environment)).map((socket) => fine("Wayland", socket));
  if (named && findings.length === 0)
    findings.push(warning("Wayland", `WAYLAND_DISPLAY is ${named}, which is not a socket`, IN_SESSION));
  if (display) findings.push(checkX11(display));
  return findings.length > 0
    ? findings
    : [warning("Display", "neither DISPLAY nor WAYLAND_DISPLAY is set", IN_SESSION)];
}

function checkSound(environment: Environment): Finding {
  const server = pulseServer(environment);
  const sockets = presentSockets([...pulseAudio(server), ...pipeWire(environment)]);
  const found = server !== undefined && isOnNetwork(server) ? [server, ...sockets] : sockets;
  if (found.length > 0) return fine("Sound", found.join(", "));
  return warning(
    "Sound",
    "no PipeWire or PulseAudio socket was found",
    "Start one of them; until then games can only use ALSA",
  );
}

function checkBus(environment: Environment): Finding {
  const topic = "Session bus";
  const address = environment.get("DBUS_SESSION_BUS_ADDRESS");
  const found = presentSockets(sessionBus(environment))[0] ?? (address?.startsWith("unix:path=") ? undefined : address);
  return found
    ? fine(topic, found)
    : warning(topic, "its socket was not found, so games cannot inhibit the screen saver", IN_SESSION);
}

export function checkDesktop(environment: Environment): Finding[] {
  return [...checkDisplays(environment), checkSound(environment), checkBus(environment)];
}
