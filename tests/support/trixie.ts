// Debian 13 as the player's computer: Mesa 25, NVIDIA's libraries, weston and PipeWire.
import * as needs from "./needs.ts";
import { treeOrStandIn } from "./trees.ts";

/** For tests to which any computer will do. Without the tree, it has the /usr of this one. */
export const desktop = needs.userNamespaces ?? needs.program("bwrap");
export const trixie = desktop ?? needs.tree(needs.TRIXIE);

const DESKTOP_TREE = treeOrStandIn(needs.TRIXIE, "desktop");
export const DESKTOP_ETC = DESKTOP_TREE === needs.TRIXIE ? `${needs.TRIXIE}/etc` : "/etc";

/** NVIDIA's EGL crashes without a GPU, so display servers are kept to Mesa's. */
export const MESA_EGL = { __EGL_VENDOR_LIBRARY_FILENAMES: "/usr/share/glvnd/egl_vendor.d/50_mesa.json" };

/**
 * Words that run a command with that tree as the root, read-only. It has the box, which must be in /var/tmp, the
 * machine's /tmp and the runtime tree at their own paths. `mounts` are further options for bwrap.
 */
export function onTrixie(box, ...mounts) {
  const standInUsr = DESKTOP_TREE === needs.TRIXIE ? [] : ["--ro-bind", "/usr", "/usr"];
  const same = (flag, ...paths) => paths.flatMap((path) => [flag, path, path]);
  return [
    ...[
      "bwrap",
      "--ro-bind",
      DESKTOP_TREE,
      "/",
      ...standInUsr,
      "--tmpfs",
      "/run",
      "--tmpfs",
      "/var/tmp",
      "--tmpfs",
      "/var/cache",
    ],
    ...same("--dev-bind", "/dev", "/proc"),
    ...same("--ro-bind", "/sys", needs.RUNTIME_TREE),
    ...same("--bind", "/tmp", box.root),
    ...mounts,
  ];
}
