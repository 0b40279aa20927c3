// A tree of busybox and the probe, small enough for each test to have its own.
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { program, succeeds } from "../support/needs.ts";
import { SYSTEM_PATH } from "../support/player.ts";

const BUSYBOX = Bun.which("busybox", { PATH: SYSTEM_PATH });
const DIRECTORIES = ["dev", "etc", "home", "mnt", "proc", "root", "run", "sys", "tmp", "usr/bin", "usr/lib", "var"];
const LINKED_PROGRAMS = ["sh", "true", "cat", "env", "id", "sleep"];
const FILES = {
  "usr/lib/os-release": "ID=small\n",
  "etc/passwd": "root:x:0:0::/root:/bin/sh\nalice:x:1000:1000::/home/alice:/bin/false\n",
  "etc/group": "root:x:0:\nalice:x:1000:\ncrew:x:2000:alice\n",
};

export const smallTrees =
  program("busybox", "cc") ?? (succeeds(["ldd", BUSYBOX]) ? "it needs a static busybox" : undefined);

/** Builds a C program, and gives its bytes. */
export function compile(...words) {
  const directory = fs.mkdtempSync(join(tmpdir(), "vessel-test-"));
  try {
    const { success, stderr } = Bun.spawnSync(["cc", "-o", join(directory, "program"), ...words]);
    if (!success) throw new Error(stderr.toString());
    return fs.readFileSync(join(directory, "program"));
  } finally {
    fs.rmSync(directory, { recursive: true });
  }
}

let probe: Buffer | undefined;

export function probeProgram() {
  probe ??= compile("-static", "-s", join(import.meta.dirname, "probe.c"));
  return probe;
}

/** `files` maps further paths of the tree to their content. */
export function makeSmallTree(root, owner, files = {}) {
  for (const directory of DIRECTORIES) fs.mkdirSync(join(root, directory), { recursive: true });
  fs.copyFileSync(BUSYBOX, join(root, "usr/bin/busybox"));
  fs.writeFileSync(join(root, "usr/bin/probe"), probeProgram(), { mode: 0o755 });
  for (const name of LINKED_PROGRAMS) fs.symlinkSync("busybox", join(root, "usr/bin", name));
  for (const name of ["bin", "lib"]) fs.symlinkSync(`usr/${name}`, join(root, name));
  for (const [path, content] of Object.entries({ ...FILES, ...files })) {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.writeFileSync(join(root, path), content, { mode: content.startsWith("#!") ? 0o755 : 0o644 });
  }
  for (const path of [".", ...entriesBelow(root)]) fs.lchownSync(join(root, path), owner.uid, owner.gid);
  return root;
}

/** Links are listed and not followed. */
export function entriesBelow(root) {
  return fs.readdirSync(root, { withFileTypes: true }).flatMap((entry) => {
    const below = entry.isDirectory() ? entriesBelow(join(root, entry.name)) : [];
    return [entry.name, ...below.map((path) => join(entry.name, path))];
  });
}

/** Each entry with its mode, its owner and what it holds, for telling whether two trees are the same. */
export function fingerprint(root) {
  return entriesBelow(root)
    .sort()
    .map((name) => {
      const path = join(root, name);
      const status = fs.lstatSync(path);
      const link = status.isSymbolicLink() ? fs.readlinkSync(path) : "";
      const content = status.isFile() ? Bun.hash(fs.readFileSync(path)) : link;
      return `${name} ${status.mode.toString(8)} ${status.uid}:${status.gid} ${content}`;
    });
}
