// Debian's Flatpak and its portal, with an app that has the name and the permissions of Flathub's Steam.
import * as fs from "node:fs";
import * as needs from "../support/needs.ts";
import { asPlayer, IS_ROOT, PLAYER } from "../support/player.ts";
import { sandbox } from "../support/sandbox.ts";
import { makeSystem, PROGRAMS } from "../support/stand-in-trees.ts";

export const STEAM_ID = "com.valvesoftware.Steam";
const PLATFORM_ID = "org.example.Platform";
const FLATPAK_SPAWN = "/usr/libexec/flatpak-xdg-utils/flatpak-spawn";
const PORTAL = "/usr/libexec/flatpak-portal";

const RUNTIME_FILES = `flatpak/user/runtime/${PLATFORM_ID}/x86_64/master/active/files`;

/** Root mounts Debian 13 as the app's runtime. An ordinary user gets a small one of this computer's own files. */
export const flatpak =
  needs.userNamespaces ??
  needs.program("flatpak", "dbus-daemon") ??
  (IS_ROOT ? needs.tree(needs.PLATFORM) : (needs.account ?? needs.file(FLATPAK_SPAWN)));
export const PLATFORM_CODENAME = IS_ROOT ? "trixie" : "platform";

const PERMISSIONS = [
  ...["--share=network", "--share=ipc", "--socket=x11", "--socket=wayland", "--socket=pulseaudio", "--device=all"],
  ...["--allow=multiarch", "--allow=devel", "--allow=bluetooth", "--allow=per-app-dev-shm", "--persist=."],
  "--own-name=com.steampowered.*",
];

/** Flathub's wrapper gives Flatpak's three folders their usual names, and leaves these links. */
const FOLDER_LINKS = { cache: ".cache", config: ".config", data: ".local/share" };
const WRAPPER = `#!/bin/sh
app=$HOME/.var/app/$FLATPAK_ID
export XDG_CONFIG_HOME=$app/.config XDG_DATA_HOME=$app/.local/share XDG_CACHE_HOME=$app/.cache
exec "$@"
`;

/**
 * Starts a program on the host. Flatpak and the bus both look their user up, so the player gets an account.
 * Exporting a whole system would take minutes, so a finished one is mounted over the installed runtime.
 */
function startOnHost(box, argv, options = {}) {
  if (!IS_ROOT) return box.start(argv, options);
  const script = `mount --bind "$1" /etc/passwd
    if [ -d "$3" ]; then mount --bind "$2" "$3"; fi
    shift 3; exec "$@"`;
  const paths = [box.path("flatpak/passwd"), needs.PLATFORM, box.path(RUNTIME_FILES)];
  return box.start(["unshare", "--mount", "sh", "-ec", script, "sh", ...paths, ...asPlayer(argv)], {
    ...options,
    root: true,
  });
}

async function startBus(box, name) {
  const address = `unix:path=${box.runtimeDirectory}/${name}`;
  const policy = '<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>';
  const services = `<servicedir>${box.path("flatpak/services")}</servicedir>`;
  const settings = `<busconfig><type>session</type><listen>${address}</listen>${services}<policy context="default">${policy}</policy></busconfig>`;
  const file = box.write(`flatpak/${name}.conf`, settings);
  await startOnHost(box, ["dbus-daemon", `--config-file=${file}`, "--print-address"]).printed("unix:");
  return address;
}

function writeSources(box) {
  box.write("flatpak/runtime/metadata", `[Runtime]\nname=${PLATFORM_ID}\n`);
  box.mkdir("flatpak/runtime/files");
  box.write("flatpak/runtime/usr/placeholder", "");
  const runtime = `${PLATFORM_ID}/x86_64/master`;
  box.write("flatpak/app/metadata", `[Application]\nname=${STEAM_ID}\nruntime=${runtime}\nsdk=${runtime}\n`);
  box.write("flatpak/app/files/bin/steam-wrapper", WRAPPER, 0o755);
  box.write("flatpak/system/repo/config", "[core]\nrepo_version=1\nmode=bare-user-only\n");
  for (const name of ["objects", "tmp", "refs/heads", "refs/remotes"]) box.mkdir(`flatpak/system/repo/${name}`);
}

async function install(box, permissions) {
  const script = `cd flatpak
    flatpak build-finish app --command=steam-wrapper "$@"
    flatpak build-export --disable-fsync --runtime repo runtime
    flatpak build-export --disable-fsync repo app
    flatpak --user remote-add --no-gpg-verify local repo
    flatpak --user install --noninteractive local ${PLATFORM_ID} ${STEAM_ID}`;
  const { status, stderr } = await startOnHost(box, ["sh", "-ec", script, "sh", ...permissions], { cwd: box.root })
    .result;
  if (status !== 0) throw new Error(`Cannot install the app: ${stderr}`);
}

/** A runtime's files are a /usr with the /etc inside it, and the file that Flatpak locks. */
function installSmallPlatform(box) {
  const [system, files] = [box.mkdir("flatpak/platform"), box.path(RUNTIME_FILES)];
  makeSystem(system, [...PROGRAMS, FLATPAK_SPAWN]);
  box.write(`${system}/usr/lib/os-release`, `ID=debian\nVERSION_CODENAME=${PLATFORM_CODENAME}\n`);
  fs.rmSync(files, { recursive: true });
  fs.renameSync(`${system}/usr`, files);
  fs.renameSync(`${system}/etc`, `${files}/etc`);
  box.symlink("../sbin/ldconfig", `${files}/bin/ldconfig`);
  box.write(`${files}/.ref`, "");
}

/**
 * Use as `await using box = await flatpakSteam()`. The box gains:
 * - `app`, the folder that Steam's sandbox has as its home;
 * - `startInSteam(argv, options)` and `inSteam(argv, options)`, as `start` and `run` in a new instance of that sandbox.
 *   `options.env` is set inside it, and Vessel is on its PATH;
 * - `appFiles`, the folder that is /app there.
 * `prepare(box)` may add files below flatpak/app/files, and variables such as DISPLAY to `box.env`.
 */
export async function flatpakSteam({ permissions = [], prepare } = {}) {
  // Flatpak refuses a home in /tmp, where each app has its own.
  const box = sandbox("/var/tmp");
  try {
    box.write(
      "flatpak/passwd",
      `root:x:0:0::/root:/bin/sh\nplayer:x:${PLAYER.uid}:${PLAYER.gid}::${box.home}:/bin/sh\n`,
    );
    box.write(
      "flatpak/services/org.freedesktop.portal.Flatpak.service",
      `[D-BUS Service]\nName=org.freedesktop.portal.Flatpak\nExec=${PORTAL}\n`,
    );
    Object.assign(box.env, {
      FLATPAK_USER_DIR: box.path("flatpak/user"),
      FLATPAK_SYSTEM_DIR: box.path("flatpak/system"),
    });
    writeSources(box);
    await prepare?.(box);
    box.env.DBUS_SYSTEM_BUS_ADDRESS = await startBus(box, "system-bus");
    await install(box, [...PERMISSIONS, `--filesystem=${needs.RUNTIME_TREE}:ro`, ...permissions]);
    if (!IS_ROOT) installSmallPlatform(box);
    // The portal starts from this bus, and has to see the runtime.
    box.env.DBUS_SESSION_BUS_ADDRESS = await startBus(box, "bus");
  } catch (error) {
    await box[Symbol.asyncDispose]();
    throw error;
  }
  box.app = box.mkdir(`home/.var/app/${STEAM_ID}`);
  for (const [name, folder] of Object.entries(FOLDER_LINKS)) {
    box.mkdir(`${box.app}/${folder}`);
    box.symlink(folder, `${box.app}/${name}`);
  }
  box.appFiles = box.path(`flatpak/user/app/${STEAM_ID}/current/active/files`);
  const tools = box.mkdir(`${box.app}/.tools`);
  fs.linkSync(box.executable, `${tools}/vessel`);
  box.startInSteam = (argv, { env = {}, ...options } = {}) => {
    const variables = Object.entries({ PATH: `${box.home}/.tools:/app/bin:/usr/bin`, ...env });
    const words = ["env", ...variables.map(([name, value]) => `${name}=${value}`), ...argv];
    return startOnHost(box, ["flatpak", "run", "--die-with-parent", STEAM_ID, ...words], { cwd: box.home, ...options });
  };
  box.inSteam = (argv, options) => box.startInSteam(argv, options).result;
  return box;
}
