// What a test needs from the machine. A need is the reason why it is not met, or undefined if it is.
import { existsSync } from "node:fs";
import { TEST_MILLISECONDS } from "./patience.ts";
import { asPlayer, IS_ROOT, SYSTEM_PATH } from "./player.ts";
import { recordSkip } from "./skips.ts";
import { BOOKWORM, BULLSEYE, treeOrStandIn } from "./trees.ts";

export { BOOKWORM, BULLSEYE, PLATFORM, TRIXIE, TRIXIE_MACHINE } from "./trees.ts";

/** Debian 11, or a stand-in where that is missing. For tests to which any game's runtime will do. */
export const RUNTIME_TREE = treeOrStandIn(BULLSEYE, "system");
export const [RUNTIME_CODENAME, RUNTIME_VERSION] = RUNTIME_TREE === BULLSEYE ? ["bullseye", "11"] : ["stand-in", "0"];
/** Debian 12, or a stand-in. For tests to which any machine with glibc will do, and which boot nothing. */
export const MACHINE_TREE = treeOrStandIn(BOOKWORM, "system");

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

class UnmetNeeds extends Error {
  constructor(reasons) {
    super(`Cannot run this test: ${reasons.join("; ")}`);
    this.reasons = reasons;
  }
}

/** For a harness that is asked for more than it can do here. It ends a test of `testNeeding` as skipped. */
export function demand(...needs) {
  const reasons = [...new Set(needs)].filter((need) => need !== undefined);
  if (reasons.length > 0) throw new UnmetNeeds(reasons);
}

/** A `test` that skips with its reasons where needs are not met. With VESSEL_TEST_NO_SKIPS=1 it fails instead. */
export function testNeeding(...needs) {
  // Only this module's `test` can skip a test that has begun. It is built into `bun test`, and scripts cannot import it.
  const { test } = require("vitest");
  const reason = needs.find((need) => need !== undefined);
  return (name, body, timeout = TEST_MILLISECONDS) => {
    const run = async (context) => {
      try {
        demand(...needs);
        await body();
      } catch (error) {
        if (!(error instanceof UnmetNeeds) || process.env.VESSEL_TEST_NO_SKIPS === "1") throw error;
        recordSkip(error.reasons);
        context.skip();
      }
    };
    test(reason ? `${name} (${reason})` : name, run, timeout);
  };
}

/** dbus-daemon and Deno both look their user up. Root's tests can give theirs an account. */
export const account = succeeds(["getent", "passwd", String(process.getuid())])
  ? undefined
  : "it needs a user who has an account";
