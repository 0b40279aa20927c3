// /run/host, where the Container Interface has a container learn about its host.

import { here, inContainer, inScratch, onHost, type Place } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { realPath } from "../../sys/files.ts";
import type { Owner } from "../../sys/id-maps.ts";
import type { FileType } from "../../sys/status.ts";
import { dashedUuid } from "../../sys/uuid.ts";
import type { Credential } from "../settings/values/credentials.ts";
import type { MountOwner } from "./kernel.ts";
import { INERT, labelOption } from "./kernel.ts";
import type { SharedDirectories } from "./shared-directories.ts";

export const RUN_HOST = "/run/host";
export const CREDENTIALS_DIRECTORY = `${RUN_HOST}/credentials`;
export const NOTIFY_SOCKET = `${RUN_HOST}/notify`;
/** The same directory, where no mount of the user's can hide it or make it read-only. */
export const RUN_HOST_ALIAS = inScratch("/run-host");

const NODE_NAMES: Readonly<Record<FileType, string>> = {
  file: "reg",
  symlink: "reg",
  directory: "dir",
  fifo: "fifo",
  socket: "sock",
  character: "chr",
  block: "blk",
};

export interface RunHostRequest extends MountOwner {
  readonly uuid: string;
  /** The name of the container manager. */
  readonly service: string;
  readonly credentials: readonly Credential[];
  /** Whether users other than root may read the credentials. */
  readonly sharesCredentials: boolean;
  readonly shared: SharedDirectories;
}

export function hostOsRelease(): string | undefined {
  return realPath("/etc/os-release") ?? realPath("/usr/lib/os-release");
}

/** An empty node of that type that nobody may open. */
export function inaccessibleNode(type: FileType): Place {
  return inScratch(`${RUN_HOST_ALIAS.path}/inaccessible/${NODE_NAMES[type]}`);
}

function inaccessibleSteps(): Step[] {
  const special = ["fifo", "socket", "character", "block"] as const;
  return [
    { op: "file", target: inaccessibleNode("file"), content: "", mode: 0 },
    { op: "directory", target: inaccessibleNode("directory"), mode: 0 },
    // Only the real root can make the two devices, and systemd does without them.
    ...special.map(
      (type): Step => ({ op: "node", target: inaccessibleNode(type), type, mode: 0, failure: { severity: "ignored" } }),
    ),
  ];
}

/** ramfs is never swapped out. */
function credentialSteps({ credentials, sharesCredentials, ids, label }: RunHostRequest): Step[] {
  if (credentials.length === 0) return [];
  const directory = inContainer(CREDENTIALS_DIRECTORY);
  const mode = sharesCredentials ? 0o444 : 0o400;
  return [
    {
      op: "mount",
      type: "ramfs",
      target: directory,
      flags: INERT,
      options: [sharesCredentials ? "mode=0555" : "mode=0500", ...labelOption(label)].join(),
    },
    { op: "chown", target: directory, ...ids.root },
    ...credentials.map(
      ({ id, content }): Step => ({ op: "file", target: inContainer(`${directory.path}/${id}`), content, mode }),
    ),
    { op: "attributes", target: directory, set: ["ro"] },
  ];
}

/** machined moves each new mount out of here, which the kernel refuses below a shared mount. For after the switch. */
export function unshareIncoming({ incoming }: SharedDirectories): Step[] {
  const target = here(`${RUN_HOST}/incoming`);
  return incoming ? [{ op: "attributes", target, propagation: "slave", failure: { severity: "ignored" } }] : [];
}

function sharedDirectorySteps({ incoming, exported }: SharedDirectories, root: Owner): Step[] {
  const steps: Step[] = [];
  const exportTarget = inContainer(`${RUN_HOST}/unix-export`);
  if (incoming)
    steps.push({
      op: "bind",
      source: onHost(incoming),
      target: inContainer(`${RUN_HOST}/incoming`),
      restrictions: ["ro"],
      followsHost: true,
    });
  if (exported)
    steps.push(
      { op: "bind", source: onHost(exported), target: exportTarget },
      { op: "attributes", target: exportTarget, clear: ["ro"] },
      { op: "chown", target: exportTarget, ...root },
    );
  return steps;
}

export function runHostSteps(request: RunHostRequest): Step[] {
  const directory = inContainer(RUN_HOST);
  const fact = (name: string, value: string): Step => ({
    op: "file",
    target: inContainer(`${RUN_HOST}/${name}`),
    content: `${value}\n`,
    mode: 0o444,
  });
  const osRelease = hostOsRelease();
  const release = inContainer(`${RUN_HOST}/os-release`);
  return [
    { op: "directory", target: directory },
    { op: "bind", source: directory, target: RUN_HOST_ALIAS },
    { op: "bind", source: directory, target: directory },
    fact("container-manager", request.service),
    fact("container-uuid", dashedUuid(request.uuid)),
    ...(osRelease
      ? [{ op: "bind", source: onHost(osRelease), target: release, restrictions: ["ro", ...INERT] } as const]
      : []),
    ...inaccessibleSteps(),
    ...sharedDirectorySteps(request.shared, request.ids.root),
    ...credentialSteps(request),
  ];
}

/** Taken after the user's mounts, which may need mount points in it, or may have hidden it. */
export function sealRunHost(): Step {
  return { op: "attributes", target: inContainer(RUN_HOST), set: ["ro", ...INERT], failure: { severity: "ignored" } };
}

/** For a container without /run/host: only what Vessel itself uses, out of the container's sight. */
export function hiddenRunHostSteps(): Step[] {
  return [{ op: "directory", target: RUN_HOST_ALIAS }, ...inaccessibleSteps()];
}
