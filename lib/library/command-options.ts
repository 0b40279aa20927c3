// Generated from the option tables by "npm run manual".
import type { Assignments, Numeric, OptionSpecs, Path, Repeated, Unchecked, YesOrNo } from "./values.ts";

export type WrapFlags<Text extends string = never> = {
  /** `--runtime`: Use the programs and libraries in DIR, which is a root file system, a /usr directory, or a Steam or Flatpak runtime. If DIR is empty, use the host's. */
  readonly runtime?: Path | undefined;
  /** `--runtime-base`: Resolve a relative runtime or archive path against DIR. */
  readonly runtimeBase?: Path | undefined;
  /** `--runtime-archive`: Use the runtime in the .tar.gz archive FILE, which is unpacked once into --variable-dir. */
  readonly runtimeArchive?: Path | undefined;
  /** `--runtime-id`: Set the archive's build ID, instead of reading it from the -buildid.txt file next to the archive. */
  readonly runtimeId?: string | number | undefined;
  /** `--variable-dir`: Keep copies of runtimes in DIR. */
  readonly variableDir?: Path | undefined;
  /** `--copy-runtime`: Use a hard-linked copy of the runtime, so that the original can be updated while the game runs. */
  readonly copyRuntime?: boolean | undefined;
  /** `--gc-runtimes`: Remove unused copies of runtimes from --variable-dir (the default). */
  readonly gcRuntimes?: boolean | undefined;
  /** `--gc-legacy-runtimes`: Remove unused unpacked archives from --variable-dir. */
  readonly gcLegacyRuntimes?: boolean | undefined;
  /** `--generate-locales`: Generate any locales that are missing from the runtime (the default). */
  readonly generateLocales?: boolean | undefined;
  /** `--import-ca-certs`: Trust the host's certificate authorities instead of the runtime's. */
  readonly importCaCerts?: boolean | undefined;
  /** `--single-thread`: Generate locales one at a time. */
  readonly singleThread?: boolean | undefined;
  /** `--deterministic`: Generate locales one at a time. Nothing else depends on timing or directory order. */
  readonly deterministic?: boolean | undefined;
  /** `--graphics-provider`: Use the graphics drivers of the system in DIR. The default is /. If DIR is empty, use the runtime's own drivers. */
  readonly graphicsProvider?: Path | undefined;
  /** `--import-vulkan-layers`: Also import the graphics provider's Vulkan layers (the default). */
  readonly importVulkanLayers?: boolean | undefined;
  /** `--import-openxr-1-runtimes`: Also import the graphics provider's OpenXR runtime. */
  readonly importOpenxrRuntimes?: boolean | undefined;
  /** `--share-home`: Use your real home directory (the default), or a private one in ~/.var/app that is named after the app ID. */
  readonly shareHome?: boolean | undefined;
  /** `--home`: Use DIR as the home directory, and hide your real one. */
  readonly home?: Path | undefined;
  /** `--freedesktop-app-id`: With --unshare-home, use ~/.var/app/ID. */
  readonly freedesktopAppId?: string | number | undefined;
  /** `--steam-app-id`: With --unshare-home, use ~/.var/app/com.steampowered.AppN. The default is STEAM_COMPAT_APP_ID, then SteamAppId. */
  readonly steamAppId?: string | number | undefined;
  /** `--filesystem`: Give the container read and write access to PATH. */
  readonly filesystem?: Repeated<Path> | undefined;
  /** `--share-pid`: Share the host's PID namespace (the default, which Steam needs), or create a new one. */
  readonly sharePid?: boolean | undefined;
  /** `--env-if-host`: Set an environment variable, but only if no runtime is used. */
  readonly envIfHost?: Assignments | undefined;
  /** `--ld-preload`: Make the library MODULE available in the container, and add it to LD_PRELOAD. */
  readonly ldPreload?: Repeated<Path> | undefined;
  /** `--ld-preloads`: Like --ld-preload, for a list of libraries separated by colons or spaces. */
  readonly ldPreloads?: Repeated<string> | undefined;
  /** `--ld-audit`: Make the library MODULE available in the container, and add it to LD_AUDIT. */
  readonly ldAudit?: Repeated<Path> | undefined;
  /** `--ld-audits`: Like --ld-audit, for a list of libraries separated by colons. */
  readonly ldAudits?: Repeated<string> | undefined;
  /** `--remove-game-overlay`: Remove the Steam overlay from the preloaded libraries, or keep it (the default). */
  readonly removeGameOverlay?: boolean | undefined;
  /** `--pass-fd`: Pass file descriptor FD to the command. All other descriptors above 2 are closed. */
  readonly passFd?: Repeated<Numeric | Unchecked<Text>> | undefined;
  /** `--terminate-timeout`: After the command exits, send SIGTERM to its remaining processes, then SIGKILL after SECONDS. */
  readonly terminateTimeout?: Numeric | Unchecked<Text> | undefined;
  /** `--terminate-idle-timeout`: With --terminate-timeout, wait SECONDS for the remaining processes to exit before sending SIGTERM. */
  readonly terminateIdleTimeout?: Numeric | Unchecked<Text> | undefined;
  /** `--launcher`: Run a launcher in the container, and pass it the arguments after --. */
  readonly launcher?: boolean | undefined;
  /** `--systemd-scope`: Run the game in a systemd user scope that is named after it. */
  readonly systemdScope?: boolean | undefined;
  /** `--shell`: Open an interactive shell, in which "$@" runs the command. */
  readonly shell?: "none" | "after" | "fail" | "instead" | "" | "no" | Unchecked<Text> | undefined;
  /** `--terminal`: Choose the terminal for the command and the shell. With auto, an xterm opens if a shell was requested. */
  readonly terminal?: "none" | "auto" | "tty" | "xterm" | "" | "no" | Unchecked<Text> | undefined;
  /** `--batch`: Run non-interactively, without opening a shell or a terminal. */
  readonly batch?: boolean | undefined;
  /** `--verbose`: Print details of what Vessel is doing. */
  readonly verbose?: boolean | undefined;
  /** `--xterm`: Open an xterm. Without --shell, run a shell in it instead of the command. */
  readonly xterm?: boolean | undefined;
  /** `--interactive`: Open a shell on this terminal instead of the command. */
  readonly interactive?: boolean | undefined;
  /** `--devel`: Make /sys writable, and do not stop the command from injecting keystrokes into the terminal. */
  readonly devel?: boolean | undefined;
  /** `--test`: Check that containers can be created, and exit. */
  readonly test?: boolean | undefined;
  /** `--only-prepare`: Set up the container and fill the cache, but do not run a command. */
  readonly onlyPrepare?: boolean | undefined;
};

export const WRAP_SPECS: OptionSpecs = {
  runtime: { kind: "path", flag: "--runtime", env: "PRESSURE_VESSEL_RUNTIME" },
  runtimeBase: { kind: "path", flag: "--runtime-base", env: "PRESSURE_VESSEL_RUNTIME_BASE" },
  runtimeArchive: { kind: "path", flag: "--runtime-archive", env: "PRESSURE_VESSEL_RUNTIME_ARCHIVE" },
  runtimeId: { kind: "textOrNumber", flag: "--runtime-id", env: "PRESSURE_VESSEL_RUNTIME_ID" },
  variableDir: { kind: "path", flag: "--variable-dir", env: "PRESSURE_VESSEL_VARIABLE_DIR" },
  copyRuntime: { kind: "switch", flag: "--copy-runtime", opposite: "--no-copy-runtime", env: "PRESSURE_VESSEL_COPY_RUNTIME" },
  copyRuntimeInto: { kind: "path", flag: "--copy-runtime-into", env: "PRESSURE_VESSEL_COPY_RUNTIME_INTO" },
  gcRuntimes: { kind: "switch", flag: "--gc-runtimes", opposite: "--no-gc-runtimes", env: "PRESSURE_VESSEL_GC_RUNTIMES" },
  gcLegacyRuntimes: { kind: "switch", flag: "--gc-legacy-runtimes", opposite: "--no-gc-legacy-runtimes", env: "PRESSURE_VESSEL_GC_LEGACY_RUNTIMES" },
  generateLocales: { kind: "switch", flag: "--generate-locales", opposite: "--no-generate-locales", env: "PRESSURE_VESSEL_GENERATE_LOCALES" },
  importCaCerts: { kind: "switch", flag: "--import-ca-certs", opposite: "--no-import-ca-certs", env: "PRESSURE_VESSEL_IMPORT_CA_CERTS" },
  singleThread: { kind: "switch", flag: "--single-thread", env: "PRESSURE_VESSEL_SINGLE_THREAD" },
  deterministic: { kind: "switch", flag: "--deterministic", env: "PRESSURE_VESSEL_DETERMINISTIC" },
  graphicsProvider: { kind: "path", flag: "--graphics-provider", env: "PRESSURE_VESSEL_GRAPHICS_PROVIDER" },
  hostGraphics: { kind: "switch", flag: "--with-host-graphics", opposite: "--without-host-graphics", env: "PRESSURE_VESSEL_HOST_GRAPHICS" },
  importVulkanLayers: { kind: "switch", flag: "--import-vulkan-layers", opposite: "--no-import-vulkan-layers", env: "PRESSURE_VESSEL_IMPORT_VULKAN_LAYERS" },
  importOpenxrRuntimes: { kind: "switch", flag: "--import-openxr-1-runtimes", opposite: "--no-import-openxr-1-runtimes", env: "PRESSURE_VESSEL_IMPORT_OPENXR_1_RUNTIMES" },
  shareHome: { kind: "switch", flag: "--share-home", opposite: "--unshare-home", env: "PRESSURE_VESSEL_SHARE_HOME" },
  home: { kind: "path", flag: "--home", env: "PRESSURE_VESSEL_HOME" },
  freedesktopAppId: { kind: "textOrNumber", flag: "--freedesktop-app-id", env: "PRESSURE_VESSEL_FDO_APP_ID" },
  steamAppId: { kind: "textOrNumber", flag: "--steam-app-id" },
  filesystem: { kind: "path", flag: "--filesystem", repeat: true },
  sharePid: { kind: "switch", flag: "--share-pid", opposite: "--unshare-pid", env: "PRESSURE_VESSEL_SHARE_PID" },
  envIfHost: { kind: "assignments", flag: "--env-if-host", repeat: true },
  ldPreload: { kind: "path", flag: "--ld-preload", repeat: true },
  hostLdPreload: { kind: "path", flag: "--host-ld-preload", repeat: true },
  ldPreloads: { kind: "text", flag: "--ld-preloads", repeat: true },
  ldAudit: { kind: "path", flag: "--ld-audit", repeat: true },
  ldAudits: { kind: "text", flag: "--ld-audits", repeat: true },
  removeGameOverlay: { kind: "switch", flag: "--remove-game-overlay", opposite: "--keep-game-overlay", env: "PRESSURE_VESSEL_REMOVE_GAME_OVERLAY" },
  passFd: { kind: "descriptor", flag: "--pass-fd", repeat: true },
  terminateTimeout: { kind: "textOrNumber", flag: "--terminate-timeout" },
  terminateIdleTimeout: { kind: "textOrNumber", flag: "--terminate-idle-timeout" },
  launcher: { kind: "switch", flag: "--launcher" },
  systemdScope: { kind: "switch", flag: "--systemd-scope", opposite: "--no-systemd-scope", env: "PRESSURE_VESSEL_SYSTEMD_SCOPE" },
  shell: { kind: "text", flag: "--shell", env: "PRESSURE_VESSEL_SHELL" },
  terminal: { kind: "text", flag: "--terminal", env: "PRESSURE_VESSEL_TERMINAL" },
  batch: { kind: "switch", flag: "--batch", env: "PRESSURE_VESSEL_BATCH" },
  verbose: { kind: "switch", flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE" },
  xterm: { kind: "switch", flag: "--xterm" },
  interactive: { kind: "switch", flag: "--interactive" },
  devel: { kind: "switch", flag: "--devel", env: "PRESSURE_VESSEL_DEVEL" },
  test: { kind: "switch", flag: "--test" },
  onlyPrepare: { kind: "switch", flag: "--only-prepare" },
  dryRun: { kind: "text", flag: "--dry-run", implicit: "text" },
  versionOnly: { kind: "switch", flag: "--version-only" },
};

export type RunFlags<Text extends string = never> = {
  /** `--name`: Use the private home and the profile called NAME. The default is the Steam app ID. */
  readonly name?: string | number | undefined;
  /** `--runtime`: Use the libraries and programs of the runtime in DIR. If DIR is empty, use the host's. */
  readonly runtime?: Path | undefined;
  /** `--container`: Choose the container for games that use a Steam Linux Runtime. Vessel's starts faster. The default is valve. */
  readonly container?: "vessel" | "valve" | Unchecked<Text> | undefined;
  /** `--share`: Let the game read and write PATH, or only read it with :ro. PATH can start with ~ or a name such as xdg-music. */
  readonly share?: Repeated<Path> | undefined;
  /** `--share-home`: Give the game your real home instead of a private one. */
  readonly shareHome?: boolean | undefined;
  /** `--offline`: Block network access. The game gets only its own loopback interface. */
  readonly offline?: boolean | undefined;
  /** `--mod`: Show the files in DIR on top of the game's directory, without changing either. Later mods override earlier ones. */
  readonly mod?: Repeated<Path> | undefined;
  /** `--game-directory`: Apply mods to DIR. The default is the game's directory in Steam, or otherwise the working directory. */
  readonly gameDirectory?: Path | undefined;
  /** `--open-files`: Set the game's limit on open files to N, or to the hard limit with max. */
  readonly openFiles?: "max" | Numeric | Unchecked<Text> | undefined;
  /** `--env`: Set an environment variable for the game. */
  readonly env?: Assignments | undefined;
};

export const RUN_SPECS: OptionSpecs = {
  name: { kind: "textOrNumber", flag: "--name" },
  runtime: { kind: "path", flag: "--runtime" },
  container: { kind: "text", flag: "--container" },
  share: { kind: "path", flag: "--share", repeat: true },
  shareHome: { kind: "switch", flag: "--share-home", opposite: "--no-share-home" },
  offline: { kind: "switch", flag: "--offline", opposite: "--no-offline" },
  mod: { kind: "path", flag: "--mod", repeat: true },
  gameDirectory: { kind: "path", flag: "--game-directory" },
  openFiles: { kind: "textOrNumber", flag: "--open-files" },
  env: { kind: "assignments", flag: "--env", repeat: true },
};

export type AdverbFlags<Text extends string = never> = {
  /** `--pass-fd`: Pass file descriptor FD to the command. All other descriptors above 2 are closed. */
  readonly passFd?: Repeated<Numeric | Unchecked<Text>> | undefined;
  /** `--terminate-timeout`: After the command exits, send SIGTERM to its remaining processes, then SIGKILL after SECONDS. */
  readonly terminateTimeout?: Numeric | Unchecked<Text> | undefined;
  /** `--terminate-idle-timeout`: With --terminate-timeout, wait SECONDS for the remaining processes to exit before sending SIGTERM. */
  readonly terminateIdleTimeout?: Numeric | Unchecked<Text> | undefined;
  /** `--assign-fd`: Pass file descriptor SOURCE to the command as descriptor TARGET. */
  readonly assignFd?: Repeated<`${string}=${string}` | Unchecked<Text>> | undefined;
  /** `--subreaper`: Wait for all of the command's descendant processes. */
  readonly subreaper?: boolean | undefined;
  /** `--exit-with-parent`: When the parent process exits, act as if SIGTERM was received. */
  readonly exitWithParent?: boolean | undefined;
  /** `--lock-file`: Lock FILE while the command runs. --create, --wait and --write apply to the locks that follow them. */
  readonly lockFile?: Repeated<Path> | undefined;
  /** `--create`: Create the lock file if it does not exist. */
  readonly create?: boolean | undefined;
  /** `--wait`: Wait if another process holds the lock, instead of exiting with status 75. */
  readonly wait?: boolean | undefined;
  /** `--write`: Take an exclusive lock instead of a shared one. */
  readonly write?: boolean | undefined;
  /** `--fd`: Keep file descriptor FD and any lock on it open while the command runs, without passing it to the command. */
  readonly fd?: Repeated<Numeric | Unchecked<Text>> | undefined;
  /** `--clear-env`: Start with an empty environment. */
  readonly clearEnv?: boolean | undefined;
  /** `--env`: Set an environment variable. */
  readonly env?: Assignments | undefined;
  /** `--env-fd`: Read environment variables from FD, as NUL-terminated NAME=VALUE items. */
  readonly envFd?: Repeated<Numeric | Unchecked<Text>> | undefined;
  /** `--unset-env`: Unset an environment variable. */
  readonly unsetEnv?: Repeated<string> | undefined;
  /** `--inherit-env`: Inherit the variable NAME, cancelling earlier options that changed it. */
  readonly inheritEnv?: Repeated<string> | undefined;
  /** `--inherit-env-matching`: Inherit the variables that match GLOB, cancelling earlier options that changed them. */
  readonly inheritEnvMatching?: Repeated<string> | undefined;
  /** `--generate-locales`: Generate any locales that LANG and LC_* ask for and the system does not have. */
  readonly generateLocales?: boolean | undefined;
  /** `--ld-preload`: Preload MODULE, replacing the inherited LD_PRELOAD. With a TUPLE, preload it only for that architecture. */
  readonly ldPreload?: Repeated<Path> | undefined;
  /** `--ld-audit`: Put MODULE in LD_AUDIT, replacing the inherited value. With a TUPLE, use it only for that architecture. */
  readonly ldAudit?: Repeated<Path> | undefined;
  /** `--regenerate-ld.so-cache`: Rewrite ld.so.conf and ld.so.cache in DIR, from --add-ld.so-path and DIR/runtime-ld.so.conf. */
  readonly regenerateLdSoCache?: Path | undefined;
  /** `--add-ld.so-path`: Search DIR first in the regenerated cache. */
  readonly addLdSoPath?: Repeated<Path> | undefined;
  /** `--set-ld-library-path`: Set LD_LIBRARY_PATH, unless the cache could not be regenerated. */
  readonly setLdLibraryPath?: string | undefined;
  /** `--overrides-path`: Use the VDPAU drivers and SDL in DIR/lib/TUPLE. */
  readonly overridesPath?: Path | undefined;
  /** `--shell`: Open an interactive shell, in which "$@" runs the command. */
  readonly shell?: "none" | "after" | "fail" | "instead" | "" | "no" | Unchecked<Text> | undefined;
  /** `--terminal`: Choose the terminal for the command and the shell. With auto, an xterm opens if a shell was requested. */
  readonly terminal?: "none" | "auto" | "tty" | "xterm" | "" | "no" | Unchecked<Text> | undefined;
  /** `--batch`: Run non-interactively, without opening a shell or a terminal. */
  readonly batch?: boolean | undefined;
  /** `--verbose`: Print details of what Vessel is doing. */
  readonly verbose?: boolean | undefined;
};

export const ADVERB_SPECS: OptionSpecs = {
  passFd: { kind: "descriptor", flag: "--pass-fd", repeat: true },
  terminateTimeout: { kind: "textOrNumber", flag: "--terminate-timeout" },
  terminateIdleTimeout: { kind: "textOrNumber", flag: "--terminate-idle-timeout" },
  assignFd: { kind: "descriptor", flag: "--assign-fd", repeat: true },
  subreaper: { kind: "switch", flag: "--subreaper", opposite: "--no-subreaper" },
  exitWithParent: { kind: "switch", flag: "--exit-with-parent", opposite: "--no-exit-with-parent" },
  lockFile: { kind: "path", flag: "--lock-file", repeat: true },
  create: { kind: "switch", flag: "--create", opposite: "--no-create" },
  wait: { kind: "switch", flag: "--wait", opposite: "--no-wait" },
  write: { kind: "switch", flag: "--write", opposite: "--no-write" },
  fd: { kind: "descriptor", flag: "--fd", repeat: true },
  clearEnv: { kind: "switch", flag: "--clear-env" },
  env: { kind: "assignments", flag: "--env", repeat: true },
  envFd: { kind: "descriptor", flag: "--env-fd", repeat: true },
  unsetEnv: { kind: "text", flag: "--unset-env", repeat: true },
  inheritEnv: { kind: "text", flag: "--inherit-env", repeat: true },
  inheritEnvMatching: { kind: "text", flag: "--inherit-env-matching", repeat: true },
  generateLocales: { kind: "switch", flag: "--generate-locales", opposite: "--no-generate-locales" },
  ldPreload: { kind: "path", flag: "--ld-preload", repeat: true },
  ldAudit: { kind: "path", flag: "--ld-audit", repeat: true },
  regenerateLdSoCache: { kind: "path", flag: "--regenerate-ld.so-cache" },
  addLdSoPath: { kind: "path", flag: "--add-ld.so-path", repeat: true },
  setLdLibraryPath: { kind: "text", flag: "--set-ld-library-path" },
  overridesPath: { kind: "path", flag: "--overrides-path" },
  shell: { kind: "text", flag: "--shell" },
  terminal: { kind: "text", flag: "--terminal" },
  batch: { kind: "switch", flag: "--batch", env: "PRESSURE_VESSEL_BATCH" },
  verbose: { kind: "switch", flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE" },
  dryRun: { kind: "text", flag: "--dry-run", implicit: "text" },
};

export type SpawnFlags<Text extends string = never> = {
  /** `--quiet`: Do not print status messages. */
  readonly quiet?: boolean | undefined;
  /** `--settings`: Choose whether to read the machine's .nspawn file (yes or no), let it override the command line (override), or trust it in any location (trusted). */
  readonly settings?: "override" | "trusted" | YesOrNo | Unchecked<Text> | undefined;
  /** `--cleanup`: Remove anything that this machine left on the host when it was killed, and exit. */
  readonly cleanup?: boolean | undefined;
  /** `--directory`: Use this directory as the root file system. For a .v directory, use the newest version in it. */
  readonly directory?: Path | undefined;
  /** `--template`: If the root directory does not exist yet, create it as a copy of this tree. */
  readonly template?: Path | undefined;
  /** `--ephemeral`: Run a temporary snapshot, and discard all changes on exit. */
  readonly ephemeral?: boolean | undefined;
  /** `--image`: Use a disk image or block device as the root file system. */
  readonly image?: Path | undefined;
  /** `--image-policy`: Set which partitions the image may have, and how they must be protected. */
  readonly imagePolicy?: string | undefined;
  /** `--mstack`: Build the root file system from the layers and bind mounts in a .mstack directory. */
  readonly mstack?: Path | undefined;
  /** `--oci-bundle`: Use the root file system and the settings of an OCI runtime bundle. */
  readonly ociBundle?: Path | undefined;
  /** `--read-only`: Mount the root file system read-only. */
  readonly readOnly?: boolean | undefined;
  /** `--volatile`: Use a tmpfs for everything except /usr (yes), only for /var (state), or for all changes to the tree (overlay). */
  readonly volatile?: "state" | "overlay" | YesOrNo | Unchecked<Text> | undefined;
  /** `--root-hash`: Check the image with dm-verity against this root hash. */
  readonly rootHash?: string | undefined;
  /** `--root-hash-sig`: Verify the root hash with this PKCS#7 signature, given as a file or as base64:DATA. */
  readonly rootHashSig?: Path | undefined;
  /** `--verity-data`: Use this dm-verity hash tree for an image without partitions. */
  readonly verityData?: Path | undefined;
  /** `--pivot-root`: Use the directory NEW inside the tree as the root, and mount the whole tree on OLD. */
  readonly pivotRoot?: string | undefined;
  /** `--as-pid2`: Run the command as PID 2, under a minimal init. */
  readonly asPid2?: boolean | undefined;
  /** `--boot`: Boot the container by running its init, and pass the arguments to init. */
  readonly boot?: boolean | undefined;
  /** `--chdir`: Set the working directory in the container. */
  readonly chdir?: Path | undefined;
  /** `--setenv`: Set an environment variable. Without a value, copy it from the current environment. */
  readonly setenv?: Assignments | undefined;
  /** `--uid`: Run the command as this user of the container. The older spelling is --user=USER. */
  readonly user?: string | number | undefined;
  /** `--kill-signal`: Send this signal to PID 1 when Vessel is asked to stop. The default is SIGRTMIN+3 with --boot, and otherwise SIGKILL. */
  readonly killSignal?: string | number | undefined;
  /** `--notify-ready`: Wait for READY=1 from the container's PID 1 before notifying the service manager. */
  readonly notifyReady?: YesOrNo | Unchecked<Text> | undefined;
  /** `--suppress-sync`: Make fsync and similar system calls do nothing. */
  readonly suppressSync?: YesOrNo | Unchecked<Text> | undefined;
  /** `--machine`: Set the machine's name. If no tree or image is given, look for one with this name in ~/.local/state/machines, /var/lib/machines and the other machine directories. */
  readonly machine?: string | number | undefined;
  /** `--hostname`: Set a host name other than the machine's name. */
  readonly hostname?: string | number | undefined;
  /** `--uuid`: Set the machine ID, if the tree does not have one. */
  readonly uuid?: string | undefined;
  /** `--slice`: Put the container's scope in this slice. */
  readonly slice?: string | number | undefined;
  /** `--property`: Set a property of the scope, such as MemoryMax=2G. */
  readonly property?: Assignments | undefined;
  /** `--register`: Choose whether to register with systemd-machined. The default, auto, registers if it is available. */
  readonly register?: "auto" | YesOrNo | Unchecked<Text> | undefined;
  /** `--system`: Use the system's service manager (the default for root) or the user's. --user also implies private users and a private network. */
  readonly system?: boolean | undefined;
  /** `--keep-unit`: Run in the unit that started Vessel instead of creating a scope. */
  readonly keepUnit?: boolean | undefined;
  /** `--private-users`: Run the container in a user namespace with its own user IDs: no, yes (from the tree's owner), pick, managed, identity or FIRST[:COUNT]. */
  readonly privateUsers?: YesOrNo | "pick" | "managed" | "identity" | Numeric | `${number}:${number}` | Unchecked<Text> | undefined;
  /** `--private-users-ownership`: Choose how to match the owners of the tree's files to the container's user IDs. */
  readonly privateUsersOwnership?: "off" | "chown" | "map" | "foreign" | "auto" | Unchecked<Text> | undefined;
  /** `--private-users-delegate`: Request additional ID ranges from systemd-nsresourced. Vessel accepts only 0. */
  readonly privateUsersDelegate?: Numeric | Unchecked<Text> | undefined;
  /** `--bind-user`: Add a user of the host to the container, and share their home directory. Without root, you can add only yourself. */
  readonly bindUser?: Repeated<string | number> | undefined;
  /** `--bind-user-shell`: Set the shell of the --bind-user users. With yes, they keep their shell from the host. */
  readonly bindUserShell?: YesOrNo | `${string}/${string}` | Unchecked<Text> | undefined;
  /** `--bind-user-group`: Add the --bind-user users to this group in the container. */
  readonly bindUserGroup?: Repeated<string | number> | undefined;
  /** `--private-network`: Disconnect the container from the network, leaving only a loopback interface. */
  readonly privateNetwork?: boolean | undefined;
  /** `--network-interface`: Move a network interface of the host into the container until it stops. */
  readonly networkInterface?: Repeated<string> | undefined;
  /** `--network-macvlan`: Add a macvlan interface on top of an interface of the host. */
  readonly networkMacvlan?: Repeated<string> | undefined;
  /** `--network-ipvlan`: Add an ipvlan interface on top of an interface of the host. */
  readonly networkIpvlan?: Repeated<string> | undefined;
  /** `--network-veth`: Connect the container to the host with a virtual Ethernet pair. Without root, use pasta or slirp4netns instead. */
  readonly networkVeth?: boolean | undefined;
  /** `--network-veth-extra`: Add another virtual Ethernet pair with these names. */
  readonly networkVethExtra?: Repeated<string> | undefined;
  /** `--network-bridge`: Create a virtual Ethernet pair, and add the host's end to this bridge. */
  readonly networkBridge?: string | undefined;
  /** `--network-zone`: Create a virtual Ethernet pair, and add the host's end to the bridge vz-ZONE, which is created and removed automatically. */
  readonly networkZone?: string | number | undefined;
  /** `--network-namespace-path`: Run in this existing network namespace. */
  readonly networkNamespacePath?: Path | undefined;
  /** `--port`: Forward a TCP or UDP port of the host to the container. */
  readonly port?: Repeated<string | number> | undefined;
  /** `--capability`: Grant these additional capabilities, or "all". Use "help" to list them. */
  readonly capability?: Repeated<string | number> | undefined;
  /** `--drop-capability`: Drop these capabilities. */
  readonly dropCapability?: Repeated<string | number> | undefined;
  /** `--ambient-capability`: Pass these capabilities to the command even if it does not run as root. */
  readonly ambientCapability?: Repeated<string | number> | undefined;
  /** `--no-new-privileges`: Prevent setuid programs from gaining privileges. */
  readonly noNewPrivileges?: YesOrNo | Unchecked<Text> | undefined;
  /** `--system-call-filter`: Allow these additional system calls and @groups. If the list starts with "~", deny them instead. */
  readonly systemCallFilter?: Repeated<string> | undefined;
  /** `--restrict-address-families`: Allow only these socket address families, such as "AF_UNIX AF_INET" or "none". If the list starts with "~", deny them instead. */
  readonly restrictAddressFamilies?: Repeated<string> | undefined;
  /** `--selinux-context`: Set the SELinux context of the container's processes. */
  readonly selinuxContext?: string | undefined;
  /** `--selinux-apifs-context`: Set the SELinux context of the files in /dev, /run and /tmp. */
  readonly selinuxApifsContext?: string | undefined;
  /** `--rlimit`: Set a resource limit. Use "help" to list them. */
  readonly rlimit?: Repeated<string> | undefined;
  /** `--oom-score-adjust`: Adjust how likely the container is to be killed when memory runs out, from -1000 to 1000. */
  readonly oomScoreAdjust?: Numeric | Unchecked<Text> | undefined;
  /** `--cpu-affinity`: Run only on these CPUs, such as 0,2-3. */
  readonly cpuAffinity?: Repeated<string | number> | undefined;
  /** `--personality`: Set the architecture that uname reports. */
  readonly personality?: "x86" | "x86-64" | "arm" | "arm64" | Unchecked<Text> | undefined;
  /** `--resolv-conf`: Choose how to set up the container's /etc/resolv.conf. */
  readonly resolvConf?: "off" | "copy-host" | "copy-static" | "copy-uplink" | "copy-stub" | "replace-host" | "replace-static" | "replace-uplink" | "replace-stub" | "bind-host" | "bind-static" | "bind-uplink" | "bind-stub" | "delete" | "auto" | YesOrNo | Unchecked<Text> | undefined;
  /** `--timezone`: Choose how to set up the container's /etc/localtime. */
  readonly timezone?: "off" | "copy" | "bind" | "symlink" | "delete" | "auto" | YesOrNo | Unchecked<Text> | undefined;
  /** `--link-journal`: Make the container's journal visible on the host, and choose where it is stored. */
  readonly linkJournal?: "host" | "try-host" | "guest" | "try-guest" | "auto" | YesOrNo | Unchecked<Text> | undefined;
  /** `--forward-journal`: Store the container's journal in this .journal file or directory on the host, using systemd-journal-remote. */
  readonly forwardJournal?: Path | undefined;
  /** `--forward-journal-max-use`: Limit the disk space that the forwarded journal uses. */
  readonly forwardJournalMaxUse?: string | number | undefined;
  /** `--forward-journal-keep-free`: Set how much disk space the forwarded journal must leave free. */
  readonly forwardJournalKeepFree?: string | number | undefined;
  /** `--forward-journal-max-file-size`: Limit the size of each file of the forwarded journal. */
  readonly forwardJournalMaxFileSize?: string | number | undefined;
  /** `--forward-journal-max-files`: Limit the number of files of the forwarded journal. */
  readonly forwardJournalMaxFiles?: Numeric | Unchecked<Text> | undefined;
  /** `--bind`: Bind-mount a path into the container. A SOURCE that starts with + is inside the container, and an empty SOURCE is a temporary directory. Options: norbind, idmap, rootidmap, owneridmap. */
  readonly bind?: Repeated<string> | undefined;
  /** `--bind-ro`: Like --bind, but read-only. */
  readonly bindRo?: Repeated<string> | undefined;
  /** `--inaccessible`: Make a path in the container inaccessible. */
  readonly inaccessible?: Repeated<Path> | undefined;
  /** `--tmpfs`: Mount an empty tmpfs in the container. */
  readonly tmpfs?: Repeated<Path> | undefined;
  /** `--overlay`: Combine directories with overlayfs. Changes go to UPPER, or to a temporary directory if UPPER is empty. */
  readonly overlay?: Repeated<string> | undefined;
  /** `--overlay-ro`: Like --overlay, but read-only. */
  readonly overlayRo?: Repeated<string> | undefined;
  /** `--console`: Choose how to connect standard input and output. The default is interactive on a terminal, and otherwise read-only. */
  readonly console?: "interactive" | "read-only" | "passive" | "pipe" | "autopipe" | Unchecked<Text> | undefined;
  /** `--background`: Set the terminal's background to this ANSI colour, such as 44. An empty value leaves it unchanged. */
  readonly background?: string | number | undefined;
  /** `--set-credential`: Pass a credential to the container. The value can contain C-style escapes. */
  readonly setCredential?: Repeated<string> | undefined;
  /** `--load-credential`: Pass a credential that is read from a file, a socket or one of Vessel's own credentials. */
  readonly loadCredential?: Repeated<string> | undefined;
};

export const SPAWN_SPECS: OptionSpecs = {
  quiet: { kind: "switch", flag: "--quiet" },
  settings: { kind: "yesOrNo", flag: "--settings" },
  cleanup: { kind: "switch", flag: "--cleanup" },
  dryRun: { kind: "text", flag: "--dry-run", implicit: "text" },
  noAskPassword: { kind: "switch", flag: "--no-ask-password" },
  noPager: { kind: "switch", flag: "--no-pager" },
  directory: { kind: "path", flag: "--directory" },
  template: { kind: "path", flag: "--template" },
  ephemeral: { kind: "switch", flag: "--ephemeral" },
  image: { kind: "path", flag: "--image" },
  imagePolicy: { kind: "text", flag: "--image-policy" },
  mstack: { kind: "path", flag: "--mstack" },
  ociBundle: { kind: "path", flag: "--oci-bundle" },
  readOnly: { kind: "switch", flag: "--read-only" },
  volatile: { kind: "yesOrNo", flag: "--volatile", implicit: "yes" },
  rootHash: { kind: "text", flag: "--root-hash" },
  rootHashSig: { kind: "path", flag: "--root-hash-sig" },
  verityData: { kind: "path", flag: "--verity-data" },
  pivotRoot: { kind: "text", flag: "--pivot-root" },
  asPid2: { kind: "switch", flag: "--as-pid2" },
  boot: { kind: "switch", flag: "--boot" },
  chdir: { kind: "path", flag: "--chdir" },
  setenv: { kind: "assignments", flag: "--setenv", repeat: true },
  user: { kind: "textOrNumber", flag: "--uid" },
  killSignal: { kind: "textOrNumber", flag: "--kill-signal" },
  notifyReady: { kind: "yesOrNo", flag: "--notify-ready" },
  suppressSync: { kind: "yesOrNo", flag: "--suppress-sync" },
  machine: { kind: "textOrNumber", flag: "--machine" },
  hostname: { kind: "textOrNumber", flag: "--hostname" },
  uuid: { kind: "text", flag: "--uuid" },
  slice: { kind: "textOrNumber", flag: "--slice" },
  property: { kind: "assignments", flag: "--property", repeat: true },
  register: { kind: "yesOrNo", flag: "--register" },
  system: { kind: "switch", flag: "--system", opposite: "--user" },
  keepUnit: { kind: "switch", flag: "--keep-unit" },
  privateUsers: { kind: "yesOrNo", flag: "--private-users", implicit: "yes" },
  privateUsersOwnership: { kind: "text", flag: "--private-users-ownership" },
  privateUsersDelegate: { kind: "textOrNumber", flag: "--private-users-delegate" },
  bindUser: { kind: "textOrNumber", flag: "--bind-user", repeat: true },
  bindUserShell: { kind: "yesOrNo", flag: "--bind-user-shell" },
  bindUserGroup: { kind: "textOrNumber", flag: "--bind-user-group", repeat: true },
  privateNetwork: { kind: "switch", flag: "--private-network" },
  networkInterface: { kind: "text", flag: "--network-interface", repeat: true },
  networkMacvlan: { kind: "text", flag: "--network-macvlan", repeat: true },
  networkIpvlan: { kind: "text", flag: "--network-ipvlan", repeat: true },
  networkVeth: { kind: "switch", flag: "--network-veth" },
  networkVethExtra: { kind: "text", flag: "--network-veth-extra", repeat: true },
  networkBridge: { kind: "text", flag: "--network-bridge" },
  networkZone: { kind: "textOrNumber", flag: "--network-zone" },
  networkNamespacePath: { kind: "path", flag: "--network-namespace-path" },
  port: { kind: "textOrNumber", flag: "--port", repeat: true },
  capability: { kind: "textOrNumber", flag: "--capability", repeat: true },
  dropCapability: { kind: "textOrNumber", flag: "--drop-capability", repeat: true },
  ambientCapability: { kind: "textOrNumber", flag: "--ambient-capability", repeat: true },
  noNewPrivileges: { kind: "yesOrNo", flag: "--no-new-privileges" },
  systemCallFilter: { kind: "text", flag: "--system-call-filter", repeat: true },
  restrictAddressFamilies: { kind: "text", flag: "--restrict-address-families", repeat: true },
  selinuxContext: { kind: "text", flag: "--selinux-context" },
  selinuxApifsContext: { kind: "text", flag: "--selinux-apifs-context" },
  rlimit: { kind: "text", flag: "--rlimit", repeat: true },
  oomScoreAdjust: { kind: "textOrNumber", flag: "--oom-score-adjust" },
  cpuAffinity: { kind: "textOrNumber", flag: "--cpu-affinity", repeat: true },
  personality: { kind: "text", flag: "--personality" },
  resolvConf: { kind: "yesOrNo", flag: "--resolv-conf" },
  timezone: { kind: "yesOrNo", flag: "--timezone" },
  linkJournal: { kind: "yesOrNo", flag: "--link-journal" },
  forwardJournal: { kind: "path", flag: "--forward-journal" },
  forwardJournalMaxUse: { kind: "textOrNumber", flag: "--forward-journal-max-use" },
  forwardJournalKeepFree: { kind: "textOrNumber", flag: "--forward-journal-keep-free" },
  forwardJournalMaxFileSize: { kind: "textOrNumber", flag: "--forward-journal-max-file-size" },
  forwardJournalMaxFiles: { kind: "textOrNumber", flag: "--forward-journal-max-files" },
  bind: { kind: "text", flag: "--bind", repeat: true },
  bindRo: { kind: "text", flag: "--bind-ro", repeat: true },
  inaccessible: { kind: "path", flag: "--inaccessible", repeat: true },
  tmpfs: { kind: "path", flag: "--tmpfs", repeat: true },
  overlay: { kind: "text", flag: "--overlay", repeat: true },
  overlayRo: { kind: "text", flag: "--overlay-ro", repeat: true },
  console: { kind: "text", flag: "--console" },
  background: { kind: "textOrNumber", flag: "--background" },
  setCredential: { kind: "text", flag: "--set-credential", repeat: true },
  loadCredential: { kind: "text", flag: "--load-credential", repeat: true },
  privateUsersChown: { kind: "text", flag: "--private-users-chown", implicit: "" },
  shareSystem: { kind: "switch", flag: "--share-system" },
  controllers: { kind: "text", flag: "--controllers" },
};

export type TargetFlags = {
  /** `--socket`: Connect to the launcher on this socket. */
  readonly socket?: Path | undefined;
  /** `--dbus-address`: Connect to the launcher at this peer-to-peer D-Bus address. */
  readonly dbusAddress?: string | undefined;
  /** `--bus-name`: Connect to the launcher with this name on the session bus. If you give several names, the first one that exists is used. */
  readonly busName?: Repeated<string> | undefined;
  /** `--inside-app`: Connect to the launcher in this Steam game's container. */
  readonly insideApp?: Repeated<string | number> | undefined;
  /** `--alongside-steam`: Connect to the launcher that runs alongside Steam, outside the games' containers. */
  readonly alongsideSteam?: boolean | undefined;
  /** `--host`: From inside Flatpak, run the command on the host. */
  readonly host?: boolean | undefined;
};

export const TARGET_SPECS: OptionSpecs = {
  socket: { kind: "path", flag: "--socket" },
  dbusAddress: { kind: "text", flag: "--dbus-address" },
  busName: { kind: "text", flag: "--bus-name", repeat: true },
  insideApp: { kind: "textOrNumber", flag: "--inside-app", repeat: true },
  alongsideSteam: { kind: "switch", flag: "--alongside-steam" },
  host: { kind: "switch", flag: "--host" },
};

export type LaunchFlags<Text extends string = never> = {
  /** `--shell-command`: Run SCRIPT with sh. The remaining arguments become its $0, $1 and so on. */
  readonly shellCommand?: string | undefined;
  /** `--directory`: Run the command in DIR. If DIR is empty, use the launcher's working directory. The default is the current directory, if it exists for the launcher. */
  readonly directory?: Path | undefined;
  /** `--forward-fd`: Pass file descriptor FD to the command, in addition to 0, 1 and 2. */
  readonly forwardFd?: Repeated<Numeric | Unchecked<Text>> | undefined;
  /** `--terminate`: Stop the launcher after the command exits, or immediately if no command is given. */
  readonly terminate?: boolean | undefined;
  /** `--verbose`: Print details of what Vessel is doing. */
  readonly verbose?: boolean | undefined;
  /** `--clear-env`: Start with an empty environment instead of the launcher's. */
  readonly clearEnv?: boolean | undefined;
  /** `--env`: Set an environment variable. */
  readonly env?: Assignments | undefined;
  /** `--pass-env`: Copy a variable from the current environment, or unset it if it is not set here. */
  readonly passEnv?: Repeated<string> | undefined;
  /** `--pass-env-matching`: Copy all matching variables from the current environment. */
  readonly passEnvMatching?: Repeated<string> | undefined;
  /** `--unset-env`: Unset an environment variable. */
  readonly unsetEnv?: Repeated<string> | undefined;
  /** `--inherit-env`: Use the launcher's value of a variable, cancelling earlier options that changed it. */
  readonly inheritEnv?: Repeated<string> | undefined;
  /** `--inherit-env-matching`: Use the launcher's values of all matching variables. */
  readonly inheritEnvMatching?: Repeated<string> | undefined;
  /** `--env-fd`: Read environment variables from FD, as NUL-separated NAME=VALUE items. */
  readonly envFd?: Repeated<Numeric | Unchecked<Text>> | undefined;
  /** `--app-path`: Mount DIR as /app in a new Flatpak sandbox. If DIR is empty, leave /app empty. */
  readonly appPath?: Path | undefined;
  /** `--usr-path`: Mount DIR as /usr in a new Flatpak sandbox. */
  readonly usrPath?: Path | undefined;
  /** `--share-pids`: Share this process's PID namespace with a new Flatpak sandbox. */
  readonly sharePids?: boolean | undefined;
};

export const LAUNCH_SPECS: OptionSpecs = {
  shellCommand: { kind: "text", flag: "--shell-command" },
  directory: { kind: "path", flag: "--directory" },
  forwardFd: { kind: "descriptor", flag: "--forward-fd", repeat: true },
  terminate: { kind: "switch", flag: "--terminate" },
  verbose: { kind: "switch", flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE" },
  clearEnv: { kind: "switch", flag: "--clear-env" },
  env: { kind: "assignments", flag: "--env", repeat: true },
  passEnv: { kind: "text", flag: "--pass-env", repeat: true },
  passEnvMatching: { kind: "text", flag: "--pass-env-matching", repeat: true },
  unsetEnv: { kind: "text", flag: "--unset-env", repeat: true },
  inheritEnv: { kind: "text", flag: "--inherit-env", repeat: true },
  inheritEnvMatching: { kind: "text", flag: "--inherit-env-matching", repeat: true },
  envFd: { kind: "descriptor", flag: "--env-fd", repeat: true },
  appPath: { kind: "path", flag: "--app-path" },
  usrPath: { kind: "path", flag: "--usr-path" },
  sharePids: { kind: "switch", flag: "--share-pids" },
};

export type ImportFlags = {
  /** `--ref`: If the archive has several images, import the one with this name, tag or digest. */
  readonly ref?: string | undefined;
  /** `--platform`: Import the image for this platform instead of this computer's. */
  readonly platform?: string | undefined;
  /** `--sync`: Wait for the files to reach the disk before finishing, so that a power cut cannot damage the machine. */
  readonly sync?: boolean | undefined;
};

export const IMPORT_SPECS: OptionSpecs = {
  ref: { kind: "text", flag: "--ref" },
  platform: { kind: "text", flag: "--platform" },
  sync: { kind: "switch", flag: "--sync", opposite: "--no-sync" },
};

export type ExportFlags<Text extends string = never> = {
  /** `--compression`: Use this compression, regardless of the extension of FILE. */
  readonly compression?: "gzip" | "xz" | "zstd" | "bzip2" | "none" | Unchecked<Text> | undefined;
  /** `--force`: Replace FILE if it exists. */
  readonly force?: boolean | undefined;
};

export const EXPORT_SPECS: OptionSpecs = {
  compression: { kind: "text", flag: "--compression" },
  force: { kind: "switch", flag: "--force" },
};
