// The files in a home that belong to the desktop and not to any game. A private home shows them read-only.
// docs/desktop-files.md lists every row.

export interface DesktopFile {
  /** A file or a directory. It starts with "~/", or with "config/", "data/" or "cache/" for an XDG directory. */
  readonly path: string;
  /**
   * What else the files here lead to, which is shown too: with "libraries" the `library_path` of each JSON
   * manifest, and with "paths" every path that a text file names, such as an include or a shader.
   */
  readonly names?: "libraries" | "paths";
  /** How many levels of a directory are searched for links, as dotfile managers make them. The default is 3. */
  readonly linkDepth?: number;
  /** Its owner fails unless it can write here. */
  readonly isWritable?: true;
  /** A runtime gets these with its graphics drivers, and would otherwise load them twice. */
  readonly isImportedWithDrivers?: true;
}

const MANIFESTS = { names: "libraries", isImportedWithDrivers: true } as const;

export const DESKTOP_FILES: readonly DesktopFile[] = [
  // Vulkan
  { path: "config/vulkan/icd.d", ...MANIFESTS },
  { path: "config/vulkan/implicit_layer.d", ...MANIFESTS },
  { path: "config/vulkan/explicit_layer.d", ...MANIFESTS },
  { path: "data/vulkan/icd.d", ...MANIFESTS },
  { path: "data/vulkan/implicit_layer.d", ...MANIFESTS },
  { path: "data/vulkan/explicit_layer.d", ...MANIFESTS },
  // Steam puts its layers here even where XDG_DATA_HOME is elsewhere.
  { path: "~/.local/share/vulkan/implicit_layer.d", ...MANIFESTS },
  { path: "data/vulkan/settings.d" },

  // VR
  { path: "config/openvr", names: "paths" },
  { path: "config/openxr/1/active_runtime.json", ...MANIFESTS },

  // Overlays and drivers
  { path: "config/MangoHud", names: "paths" },
  { path: "config/vkBasalt", names: "paths" },
  { path: "config/lsfg-vk", names: "paths" },
  { path: "~/.drirc" },
  { path: "~/.nv/nvidia-application-profiles-rc" },

  // Sound
  { path: "config/pulse/client.conf" },
  { path: "config/pulse/cookie" },
  { path: "config/pipewire" },
  { path: "config/alsoft.conf", names: "paths" },
  { path: "~/.alsoftrc", names: "paths" },
  { path: "~/.asoundrc", names: "paths" },

  // Input
  { path: "~/.XCompose", names: "paths" },

  // Fonts and cursors
  { path: "config/fontconfig", names: "paths" },
  { path: "data/fonts", linkDepth: 2 },
  { path: "~/.fonts", linkDepth: 2 },
  { path: "data/icons", linkDepth: 1 },
  { path: "~/.icons", linkDepth: 1 },

  // The desktop
  { path: "config/user-dirs.dirs" },
  { path: "config/mimeapps.list" },

  // Proton
  { path: "config/protonfixes" },
  { path: "config/protonfixes/localfixes", isWritable: true },
];
