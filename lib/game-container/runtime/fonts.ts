// The host's fonts are in /run/host, where only the fontconfig of Steam's and Flatpak's runtimes knows to look.

import type { Tree } from "../../tree/tree.ts";
import { HOST_MIRROR } from "../fixed-paths.ts";
import type { Patch } from "./patch.ts";

const SETTINGS = "/etc/fonts/conf.d";
/** Plain directories, since an old fontconfig complains of "remap-dir". */
const HOST_FONTS = `<?xml version="1.0"?>
<fontconfig>
  <dir>${HOST_MIRROR}/fonts</dir>
  <dir>${HOST_MIRROR}/local-fonts</dir>
</fontconfig>
`;

export function addHostFonts(patch: Patch, runtime: Tree): void {
  if (runtime.realPath(SETTINGS) !== SETTINGS) return;
  const knowsHost = runtime.list(SETTINGS).some(({ name }) => /flatpak|pressure-vessel/.test(name));
  if (!knowsHost) patch.addFile(`${SETTINGS}/50-host-fonts.conf`, HOST_FONTS);
}
