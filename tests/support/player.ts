// Tests run Vessel without privileges unless they ask for root.

export const IS_ROOT = process.getuid() === 0;
export const SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/** Under root, an id that needs no account on the machine. */
export const PLAYER = IS_ROOT ? { uid: 61000, gid: 61000 } : { uid: process.getuid(), gid: process.getgid() };

/** The words that run `argv` as the player, in the same process. */
export function asPlayer(argv) {
  return IS_ROOT ? ["setpriv", `--reuid=${PLAYER.uid}`, `--regid=${PLAYER.gid}`, "--clear-groups", ...argv] : argv;
}
