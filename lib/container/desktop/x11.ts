// The X11 display: its socket, and of all the player's cookies only those that open it.

import { orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, readFile } from "../../sys/files.ts";
import { join } from "../../sys/path-names.ts";
import { absolutePath } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import { type Draft, file } from "../draft.ts";
import { emptyCover } from "../view.ts";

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
function cookiesFor(display: string, isLocal: boolean, authority: Buffer): Buffer {
  const kept: Buffer[] = [];
  for (let at = 0, cookie = cookieAt(authority, 0); cookie; cookie = cookieAt(authority, at)) {
    const isForMachine = !isLocal || LOCAL_FAMILIES.includes(cookie.bytes.readUInt16BE(0));
    if (isForMachine && (cookie.display === display || cookie.display === "")) kept.push(cookie.bytes);
    at += cookie.bytes.length;
  }
  return Buffer.concat(kept);
}

export function addX11({ environment, variables, view, steps, home, ownDirectory }: Draft, hasRuntime: boolean): void {
  const [, host, number] = DISPLAY.exec(environment.get("DISPLAY") ?? "") ?? [];
  variables.delete("XAUTHORITY");
  if (host === undefined || number === undefined) return;

  const sockets = hasRuntime && exists(SOCKETS) ? view.host.realPath(SOCKETS) : undefined;
  if (sockets) view.cover(sockets, emptyCover(sockets));
  const isLocal = LOCAL_HOSTS.includes(host);
  if (isLocal) view.share(`${SOCKETS}/X${number}`, "visible");

  const source = absolutePath(environment.get("XAUTHORITY") || join(home, ".Xauthority"));
  const authority = exists(source) ? orUndefined(() => readFile(source, MEBIBYTE)) : undefined;
  if (!authority) return;
  steps.push(file(`${ownDirectory}/Xauthority`, cookiesFor(number, isLocal, authority), 0o600));
  variables.set("XAUTHORITY", `${ownDirectory}/Xauthority`);
}
