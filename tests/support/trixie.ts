// Debian 13 as the player's computer: Mesa 25, NVIDIA's libraries, weston and PipeWire.
import * as needs from "./needs.ts";

export const trixie = needs.userNamespaces ?? needs.tree(needs.TRIXIE) ?? needs.program("bwrap");

/** NVIDIA's EGL crashes without a GPU, so display servers are kept to Mesa's. */
export const MESA_EGL = { __EGL_VENDOR_LIBRARY_FILENAMES: "/usr/share/glvnd/egl_vendor.d/50_mesa.json" };

/**
 * Words that run a command with that tree as the root, read-only. It has the box, which must be in /var/tmp, the
 * machine's /tmp and the Debian 11 runtime at their own paths. `mounts` are further options for bwrap.
 */
export function onTrixie(box, ...mounts) {
  const same = (flag, ...paths) => paths.flatMap((path) => [flag, path, path]);
  return [
    ...["bwrap", "--ro-bind", needs.TRIXIE, "/", "--tmpfs", "/run", "--tmpfs", "/var/tmp", "--tmpfs", "/var/cache"],
    ...same("--dev-bind", "/dev", "/proc"),
    ...same("--ro-bind", "/sys", needs.BULLSEYE),
    ...same("--bind", "/tmp", box.root),
    ...mounts,
  ];
}
