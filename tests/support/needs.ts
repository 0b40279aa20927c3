// What a test needs from the machine. A need is the reason why it is not met, or undefined if it is.
import { test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { asPlayer, IS_ROOT, SYSTEM_PATH } from "./player.ts";

const TREES = process.env.VESSEL_TEST_TREES ?? "/var/cache/vessel-test";

/** The Debian trees that .ci/trees makes. Tests never write to them. */
export const BULLSEYE = join(TREES, "bullseye");
export const BOOKWORM = join(TREES, "bookworm");
export const TRIXIE = join(TREES, "trixie");
export const TRIXIE_MACHINE = join(TREES, "trixie-machine");
export const PLATFORM = join(TREES, "platform");

export function succeeds(argv) {
  try {
    return Bun.spawnSync(argv, { env: { PATH: SYSTEM_PATH } }).success;
  } catch (error) {
    // The program is missing, or of a kind that this kernel cannot run.
    if (["ENOENT", "ENOEXEC"].includes(error.code)) return false;
    throw error;
  }
}

export const root = IS_ROOT ? undefined : "it needs root";
export const userNamespaces = succeeds(asPlayer(["unshare", "--map-root-user", "--mount", "true"]))
  ? undefined
  : "it needs unprivileged user namespaces";

export function program(...names) {
  const missing = names.find((name) => !Bun.which(name, { PATH: SYSTEM_PATH }));
  return missing && `it needs the program ${missing}`;
}

export function file(path) {
  return existsSync(path) ? undefined : `it needs ${path}`;
}

export function tree(path) {
  return existsSync(path) ? undefined : `it needs the tree ${path}, which .ci/trees makes`;
}

/** A `test` that skips with its reason where a need is not met. With VESSEL_TEST_NO_SKIPS=1 it fails instead. */
export function testNeeding(...needs) {
  const reason = needs.find((need) => need !== undefined);
  if (reason === undefined) return test;
  if (process.env.VESSEL_TEST_NO_SKIPS !== "1") return (name, body) => test.skip(`${name} (${reason})`, body);
  return (name) =>
    test(name, () => {
      throw new Error(`Cannot run this test: ${reason}`);
    });
}

/** dbus-daemon and Deno both look their user up. Root's tests can give theirs an account. */
export const account = succeeds(["getent", "passwd", String(process.getuid())])
  ? undefined
  : "it needs a user who has an account";
