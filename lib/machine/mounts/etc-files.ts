// Brings the host's name servers and time zone into the container. A failure here only warns.
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { inContainer, inScratch, onHost } from "../../plan/places.ts";
import type { Failure, Step } from "../../plan/steps.ts";
import { encode } from "../../sys/bytes.ts";
import { orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, readFile, readLink, readTextIfPresent, realPath } from "../../sys/files.ts";
import { exists, type FileStatus, linkStatusOf } from "../../sys/status.ts";
import type { Tree } from "../../tree/tree.ts";
import type { MachineSettings } from "../settings/settings.ts";

const RESOLV_CONF = "/etc/resolv.conf";
const LOCALTIME = "/etc/localtime";
const STUB_RESOLV_CONF = "/run/systemd/resolve/stub-resolv.conf";
const RESOLV_CONF_SOURCES: Readonly<Record<string, string>> = {
  host: RESOLV_CONF,
  static: "/usr/lib/systemd/resolv.conf",
  uplink: "/run/systemd/resolve/resolv.conf",
  stub: STUB_RESOLV_CONF,
};
/** 127.0.0.53:53, as /proc/net/udp spells it. */
const STUB_LISTENER = " 3500007F:0035 ";
const WARN: Failure = { severity: "warning" };

type EtcSettings = Pick<MachineSettings, "resolvConf" | "timezone" | "network" | "mounts">;

/** Where the host has one of the two files of the tree's /etc. A link that it may be is not followed. */
function locate(root: Tree, path: string): string {
  return root.hostPath(path.replace("/etc", root.realPath("/etc") ?? "/nonexistent"));
}

function entryOf(root: Tree, path: string): FileStatus | undefined {
  return linkStatusOf(locate(root, path));
}

function unreadable(source: string, path: string): Step[] {
  log.warning(`Leaving the container's ${path} as it is: the host's ${quote(source)} cannot be read`);
  return [];
}

function copySteps(root: Tree, source: string, path: string): Step[] {
  const content = orUndefined(() => readFile(source, MEBIBYTE));
  return content ? writeSteps(root, path, content) : unreadable(source, path);
}

function writeSteps(root: Tree, path: string, content: Uint8Array): Step[] {
  const isCurrent = entryOf(root, path)?.type === "file" && root.read(path, MEBIBYTE)?.equals(content);
  return isCurrent ? [] : [{ op: "file", target: inContainer(path), content, existing: "replace", failure: WARN }];
}

/** A link in the tree is followed within it, and where it dangles the file is made. */
function bindSteps(root: Tree, source: string, path: string, isWritable: boolean): Step[] {
  const real = realPath(source);
  if (real === undefined) return unreadable(source, path);
  if (!isWritable && !entryOf(root, path)) return [];
  return [
    {
      op: "bind",
      source: onHost(real),
      target: inContainer(path),
      restrictions: ["ro", "nosuid", "nodev"],
      failure: WARN,
    },
  ];
}

function deleteSteps(root: Tree, path: string): Step[] {
  return entryOf(root, path) ? [{ op: "remove", target: inContainer(path), failure: WARN }] : [];
}

function automaticResolvConf(settings: EtcSettings, isWritable: boolean): string {
  if (settings.network?.isPrivate) return "off";
  const hasStub = exists(STUB_RESOLV_CONF) && readTextIfPresent("/proc/net/udp")?.includes(STUB_LISTENER);
  if (!hasStub && !exists(RESOLV_CONF)) return isWritable ? "delete" : "off";
  return `${isWritable ? "copy" : "bind"}-${hasStub ? "stub" : "host"}`;
}

function resolvConfSteps(settings: EtcSettings, root: Tree, isWritable: boolean, own: string | undefined): Step[] {
  const { resolvConf = "auto" } = settings;
  if (resolvConf === "auto" && own !== undefined) return ownResolvConfSteps(root, own, isWritable);
  const [how, from = ""] = (resolvConf === "auto" ? automaticResolvConf(settings, isWritable) : resolvConf).split("-");
  const source = RESOLV_CONF_SOURCES[from];
  if (source === undefined) return how === "delete" ? deleteSteps(root, RESOLV_CONF) : [];
  if (how === "bind") return bindSteps(root, source, RESOLV_CONF, isWritable);
  const isLeftAlone = how === "copy" && (entryOf(root, RESOLV_CONF)?.type ?? "file") !== "file";
  return isLeftAlone ? [] : copySteps(root, source, RESOLV_CONF);
}

/** For name servers that are not the host's own. No link in the tree is replaced. */
function ownResolvConfSteps(root: Tree, content: string, isWritable: boolean): Step[] {
  const link = readLink(locate(root, RESOLV_CONF));
  if (link === undefined && isWritable) return writeSteps(root, RESOLV_CONF, encode(content));
  // A resolver that the machine starts will want to replace that file, and could not if it were a mount point.
  const inRun = /^(?:\.\.)?(\/run\/.+)$/.exec(link ?? "")?.[1];
  if (inRun !== undefined) return [{ op: "file", target: inContainer(inRun), content, failure: WARN }];
  const source = inScratch("/resolv.conf");
  return [
    { op: "file", target: source, content },
    { op: "bind", source, target: inContainer(RESOLV_CONF), restrictions: ["ro", "nosuid", "nodev"], failure: WARN },
  ];
}

function automaticTimezone(isWritable: boolean): string {
  const type = linkStatusOf(LOCALTIME)?.type;
  if (type === undefined) return isWritable ? "delete" : "off";
  return !isWritable ? "bind" : type === "symlink" ? "symlink" : "copy";
}

function zoneLinkSteps(root: Tree, isWritable: boolean): Step[] {
  const zone = /^(?:\.\.)?\/usr\/share\/zoneinfo\/(.+)$/.exec(readLink(LOCALTIME) ?? "")?.[1];
  if (zone === undefined || !root.typeOf(`/usr/share/zoneinfo/${zone}`)) {
    // A mount would need a file where a dangling link points, and would leave that behind, empty.
    const canBind = root.typeOf(LOCALTIME) === "file";
    return canBind ? bindSteps(root, LOCALTIME, LOCALTIME, isWritable) : copySteps(root, LOCALTIME, LOCALTIME);
  }
  const text = `../usr/share/zoneinfo/${zone}`;
  const isCurrent = [text, text.slice(2)].includes(readLink(locate(root, LOCALTIME)) ?? "");
  return isCurrent ? [] : [{ op: "symlink", target: inContainer(LOCALTIME), text, existing: "replace", failure: WARN }];
}

function timezoneSteps({ timezone = "auto" }: EtcSettings, root: Tree, isWritable: boolean): Step[] {
  const how = timezone === "auto" ? automaticTimezone(isWritable) : timezone;
  if (how === "symlink") return zoneLinkSteps(root, isWritable);
  if (how === "copy") return copySteps(root, LOCALTIME, LOCALTIME);
  if (how === "delete") return deleteSteps(root, LOCALTIME);
  const isHopeless = timezone === "auto" && !root.typeOf(LOCALTIME);
  return how === "bind" && !isHopeless ? bindSteps(root, LOCALTIME, LOCALTIME, isWritable) : [];
}

/** A file that the user has mounted is theirs to keep. `ownResolvConf` is the text that suits the machine's own network. */
export function etcFileSteps(settings: EtcSettings, root: Tree, isWritable: boolean, ownResolvConf?: string): Step[] {
  const isMounted = (path: string): boolean => settings.mounts?.some(({ target }) => target === path) ?? false;
  return [
    ...(isMounted(LOCALTIME) ? [] : timezoneSteps(settings, root, isWritable)),
    ...(isMounted(RESOLV_CONF) ? [] : resolvConfSteps(settings, root, isWritable, ownResolvConf)),
  ];
}
