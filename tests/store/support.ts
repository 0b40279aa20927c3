// Inputs for `vessel import`, and ways to look at what it made.
import { expect } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { FIRST_SUBORDINATE_ID, ROOT_OWNER, SUBORDINATE_IDS } from "../machine/host.ts";
import { program, root } from "../support/needs.ts";

export const TOOLS = { needs: [root, program("python3", "getfattr", "setfacl", "setcap", "xz", "zstd", "bzip2")] };
export const IMAGE_TOOLS = { needs: [...TOOLS.needs, program("umoci", "skopeo", "podman")] };
/** For a test that gives no file to another user. */
export const withoutRoot = ({ needs }) => ({ needs: needs.filter((need) => need !== root) });

export const file = (name, content = "", more = {}) => ({ name, content, ...more });
export const directory = (name, more = {}) => ({ name, type: "directory", ...more });
export const symlink = (name, target) => ({ name, type: "symlink", target });
export const hardLink = (name, target) => ({ name, type: "link", target });
export const RELEASE = file("usr/lib/os-release", "ID=tiny\n");

/** The directory of the caller's machines, as the caller names it and as the test reaches it. */
export function machinesOf(host) {
  if (!host.isRootless) return { inside: "/var/lib/machines", path: host.path("var/lib/machines") };
  const path = join(host.home, ".local/state/machines");
  return { inside: path, path };
}

export const treeOf = (host, name, ...parts) => join(machinesOf(host).path, name, ...parts);

/** All that is in the directory of machines, hidden entries included. */
export const stored = (host) => (host.exists(machinesOf(host).path) ? host.list(machinesOf(host).path) : []);

/** The id on the host of an id of the caller's machines. */
export function hostId(host, id) {
  if (!host.isRootless) return id;
  return id > 0 && host.caller === SUBORDINATE_IDS ? FIRST_SUBORDINATE_ID + id - 1 : host.caller.owner.uid;
}

export async function writeTar(host, name, entries) {
  const listing = host.write(`${name}.json`, JSON.stringify(entries));
  await host.administer(`python3 ${join(import.meta.dirname, "write-tar.py")} ${listing} ${name}`);
  return name;
}

/** An image layout with the tag "latest", and a layer for each list of entries. */
export async function writeImage(host, name, ...layers) {
  await host.administer(`umoci init --layout ${name}; umoci new --image ${name}:latest`);
  for (const entries of layers)
    await host.administer(`umoci raw add-layer --image ${name}:latest ${await writeTar(host, "layer.tar", entries)}`);
  await host.administer(`chmod -R a+rX ${name}`);
  return name;
}

/** A tree of root's that runs, with every kind of entry that any user can store. */
export async function makeSource(host) {
  const source = host.makeTree("source", { "etc/shadow": "secret\n", "home/alice/notes": "hers\n" }, ROOT_OWNER);
  await host.administer(`cd ${source}
    chown -R 1000:1000 home/alice; chmod 700 home/alice; chown 0:42 etc/shadow; chmod 640 etc/shadow; chmod 1777 tmp
    cp usr/bin/probe usr/bin/su; chmod 4755 usr/bin/su; ln usr/bin/su usr/bin/su-again
    cp usr/bin/probe usr/bin/ping; setcap cap_net_raw=ep usr/bin/ping
    ln -s /run var/run; mkfifo var/fifo; mkdir -p var/closed/inner; chmod 0 var/closed
    echo odd >$'etc/caf\\xe9 "new\\nline"'; echo wide >etc/café; setfattr -n user.note -v kept etc/café
    mkdir var/$(printf 'long%.0s' {1..40}); echo deep >var/$(printf 'long%.0s' {1..40})/$(printf 'name%.0s' {1..40})
    find . -exec touch --no-dereference --date=@1700000000 {} +`);
  return source;
}

/** All that a tree's entries carry, with the owners that `id` gives. Bytes that are not ASCII come out escaped. */
export async function describeTree(host, path, { id = (same) => same, attributes = true } = {}) {
  const text = await host.administer(`cd ${path}; export LC_ALL=C; {
    find . -mindepth 1 -printf '%U:%G %p %y %m %Ts %l' ! -type d -printf ' %n %s' , -printf '\\n' | sort -k2
    find . -type f -exec cksum {} + | sort
    ${attributes ? "find . -print0 | sort -z | xargs -0 getfattr -h -d -m '^(user|system)' -e hex" : ""}
    } | cat -v`);
  return text.replace(/^(\d+):(\d+) /gm, (_, uid, gid) => `${id(Number(uid))}:${id(Number(gid))} `);
}

/** Imports, which has to succeed. Gives the result, and the warnings as `stderr`. */
export async function imported(host, words, options) {
  const { status, stdout, stderr } = await host.vessel(["import", "--json", ...words], options);
  expect({ status, stderr }).toMatchObject({ status: 0 });
  return { ...JSON.parse(stdout), stderr };
}

/** The message with which a script fails. It must leave the directory of machines as it was. */
export async function refusal(host, script, expectedStatus = 1) {
  const before = stored(host);
  const { status, stdout, stderr } = await host.sh(script);
  expect({ script, status, stdout, stderr }).toMatchObject({ script, status: expectedStatus, stdout: "" });
  expect(stderr).not.toMatch(/Internal error|Cannot continue|warning/);
  expect(stored(host)).toEqual(before);
  return stderr;
}

export function modeAndOwner(path) {
  const { mode, uid, gid } = fs.lstatSync(path);
  return [mode & 0o7777, uid, gid];
}
