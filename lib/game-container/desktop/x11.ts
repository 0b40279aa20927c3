// The X11 display: its socket, and of all the player's cookies only those that open it.

import { orUndefined } from "../../sys/errno.ts";
import { absolutePath, MEBIBYTE, readFile } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import type { ContainerBuilder } from "../builder.ts";
import { file, link } from "../steps.ts";
import { emptyCover } from "../view.ts";
import { type LivePaths, showLive } from "./live-paths.ts";

const SOCKETS = "/tmp/.X11-unix";
const DISPLAY = /^(.*):(\d+)(?:\.\d+)?$/;
const LOCAL_HOSTS = ["", "unix", "unix/"];
/** After its family, an entry has four counted fields: address, display number, scheme, secret. */
const FIELD_COUNT = 4;
const NUMBER_FIELD = 1;
/** FamilyLocal and FamilyWild. The others are for displays on the network. */
const LOCAL_FAMILIES = [256, 65535];

interface Cookie {
  readonly display: string;
  readonly bytes: Buffer;
}

function cookieAt(authority: Buffer, start: number): Cookie | undefined {
  let at = start + 2;
  let display = "";
  for (let field = 0; field < FIELD_COUNT; field++) {
    if (at + 2 > authority.length) return undefined;
    const end = at + 2 + authority.readUInt16BE(at);
    if (field === NUMBER_FIELD) display = authority.toString("latin1", at + 2, end);
    at = end;
  }
  return at <= authority.length ? { display, bytes: authority.subarray(start, at) } : undefined;
}

/** An entry without a number is for any display. */
function cookiesFor(displays: readonly string[], isLocal: boolean, authority: Buffer): Buffer {
  const kept: Buffer[] = [];
  for (let at = 0, cookie = cookieAt(authority, 0); cookie; cookie = cookieAt(authority, at)) {
    const isForMachine = !isLocal || LOCAL_FAMILIES.includes(cookie.bytes.readUInt16BE(0));
    if (isForMachine && (displays.includes(cookie.display) || cookie.display === "")) kept.push(cookie.bytes);
    at += cookie.bytes.length;
  }
  return Buffer.concat(kept);
}

export function authorityFile({ environment, home }: ContainerBuilder): string {
  return absolutePath(environment.get("XAUTHORITY") || join(home, ".Xauthority"));
}

/** gamescope runs several X servers, and names each in a variable. */
function gamescopeDisplays({ environment }: ContainerBuilder): string[] {
  const names = [...environment.keys()].filter((name) => name.startsWith("STEAM_GAME_DISPLAY_"));
  return names.flatMap((name) => /^:(\d+)/.exec(environment.get(name) ?? "")?.[1] ?? []);
}

/** Hides the sockets of all other displays. */
function linkSockets({ view }: ContainerBuilder, live: LivePaths, displays: readonly string[]): void {
  const directory = view.host.realPath(SOCKETS);
  if (directory === undefined) return;
  const { steps } = emptyCover(directory);
  // From here on the directory is out of sight, and so gets a second path.
  view.cover(directory, { steps });
  const links = displays.flatMap((number) => {
    const reached = live.reach(`${SOCKETS}/X${number}`);
    return reached ? link(`${directory}/X${number}`, reached) : [];
  });
  view.cover(directory, { steps: [...steps, ...links] });
}

export function addX11(builder: ContainerBuilder, live: LivePaths, hasRuntime: boolean): void {
  const { environment, variables, steps, ownDirectory } = builder;
  const [, host, number] = DISPLAY.exec(environment.get("DISPLAY") ?? "") ?? [];
  if (variables.get("XAUTHORITY") === environment.get("XAUTHORITY")) variables.delete("XAUTHORITY");
  if (host === undefined || number === undefined) return;

  const isLocal = LOCAL_HOSTS.includes(host);
  const displays = [...new Set([number, ...gamescopeDisplays(builder)])];
  if (hasRuntime) linkSockets(builder, live, isLocal ? displays : []);
  else if (isLocal) showLive(builder, `${SOCKETS}/X${number}`);

  const source = authorityFile(builder);
  const authority = exists(source) ? orUndefined(() => readFile(source, MEBIBYTE)) : undefined;
  if (!authority) return;
  const cookies = cookiesFor(displays, isLocal, authority);
  const target = `${ownDirectory}/Xauthority`;
  // With nothing to leave out, the host's own file serves, and its changes arrive.
  const followed = cookies.length === authority.length ? live.follow(source) : undefined;
  steps.push(followed ? link(target, followed) : file(target, cookies, 0o600));
  if (!variables.has("XAUTHORITY")) variables.set("XAUTHORITY", target);
}
