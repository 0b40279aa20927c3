// wrap, unruntime and launch inside Flatpak's Steam, through the real portal.
import { afterAll, expect } from "bun:test";
import * as fs from "node:fs";
import { startDisplay, xServer } from "../support/display.ts";
import { BULLSEYE, PLATFORM, root, testNeeding, tree } from "../support/needs.ts";
import { MESA_EGL } from "../support/trixie.ts";
import { flatpak, flatpakSteam } from "./rig.ts";

const test = testNeeding(root, flatpak, xServer, tree(BULLSEYE));
const WRAP = ["vessel", "wrap", `--runtime=${BULLSEYE}`];
const PORTAL = ["vessel", "launch", "--bus-name=org.freedesktop.portal.Flatpak"];
const APP_LIBRARY = "flatpak/app/files/lib/extra/libextra.so";
const LAVAPIPE = `${PLATFORM}/lib/x86_64-linux-gnu/libvulkan_lvp.so`;

let shared = null;
/** The runtime belongs to root, and so has to be copied. One Steam serves all tests. */
function steam() {
  shared ??= flatpakSteam({
    async prepare(box) {
      Object.assign(box.env, await startDisplay(box));
      box.write(APP_LIBRARY, fs.readFileSync(`${BULLSEYE}/usr/lib/x86_64-linux-gnu/libpcprofile.so`));
      box.write("flatpak/app/files/lib/GL/libvulkan_app.so", fs.readFileSync(LAVAPIPE));
      const driver = { library_path: "/app/lib/GL/libvulkan_app.so", api_version: "1.3.0" };
      box.write(
        "flatpak/app/files/share/vulkan/icd.d/app.json",
        JSON.stringify({ file_format_version: "1.0.0", ICD: driver }),
      );
    },
  });
  return shared;
}
afterAll(async () => (await shared)?.[Symbol.asyncDispose]());

/** Runs a script with bash in one instance of Steam's sandbox. "$@" is the start of a wrap command. */
async function inSteam(script, options) {
  return (await steam()).inSteam(["bash", "-c", script, "bash", ...WRAP], options);
}

test("a runtime has its own system, with the graphics drivers of Steam's sandbox", async () => {
  const script = `version() { "$@" glxinfo -B | grep 'OpenGL version'; }
    drivers() { "$@" vulkaninfo 2>/dev/null | grep -m1 driverInfo | tr -s ' \t' ' '; }
    version; drivers; version "$@" --; drivers "$@" --
    "$@" -- sh -c 'head -c2 /etc/debian_version; echo; readlink -f /overrides/lib/x86_64-linux-gnu/libGLX_mesa.so.0'`;
  const { stdout, stderr } = await inSteam(script, { env: MESA_EGL });
  const [gl, vulkan, glInside, vulkanInside, debian, library] = stdout.split("\n");
  expect(gl, stderr).toContain("Mesa 25");
  expect(vulkan).toContain("Mesa 25");
  expect([glInside, vulkanInside, debian], stderr).toEqual([gl, vulkan, "11"]);
  expect(library).toStartWith("/run/parent/usr/lib/");
});

test("a driver in /app, where Flathub's Steam has the 32-bit ones, arrives and is in the log", async () => {
  const script = `devices() { "$@" vulkaninfo 2>/dev/null | grep -c '^GPU[0-9]*:'; }
    devices; devices "$@" --; STEAM_LINUX_RUNTIME_LOG=1 "$@" true`;
  const { stdout, stderr } = await inSteam(script);
  expect(stdout, stderr).toBe("2\n2\n");
  expect(stderr).toContain("libvulkan_app.so");
});

test("a cache that the host cannot see is named as the cause", async () => {
  const { stdout, stderr, status } = await inSteam('XDG_CACHE_HOME=/tmp/cache "$@" echo started');
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/its copy is in "\/tmp\/cache.*does not exist on the host/);
});

test("the game keeps its variables, bytes, directory and descriptors, and reaches the client", async () => {
  const script = `cd /tmp; echo tmp >note; echo shm >/dev/shm/note; echo passed >fd; exec 7<fd
    export ODD=$'\\xff' XDG_DATA_HOME=/tmp/data CLIENT=$$
    echo input | "$@" --pass-fd=7 -- sh -c 'cat - note /dev/shm/note; cat <&7; echo $XDG_DATA_HOME
      printf %s "$ODD" | od -An -tx1; cat /proc/$CLIENT/comm; ls /proc/$$/fd | xargs'`;
  const { stdout, stderr } = await inSteam(script);
  expect(stdout, stderr).toMatch(/^input\ntmp\nshm\npassed\n\/tmp\/data\n ff\nbash\n0 1 2 (3 )?7\n$/);
});

test("the copy of a runtime outlasts a restart of Steam, unless the sandbox's own files differ", async () => {
  const script = `mkdir -p /run/extra/vulkan/icd.d
    echo '{"ICD": {"library_path": "libvulkan_lvp.so", "api_version": "1.'$MINOR'.0"}, "file_format_version": "1.0.0"}' \\
      >/run/extra/vulkan/icd.d/extra.json
    XDG_CONFIG_DIRS=/run/extra "$@" --dry-run=json true`;
  const copy = async (MINOR) => JSON.parse((await inSteam(script, { env: { MINOR } })).stdout).subSandbox.usr;
  const first = await copy(1);
  expect(await copy(1)).toBe(first);
  expect(await copy(2)).not.toBe(first);
});

test("exit statuses arrive", async () => {
  const script = `for end in 'exit 0' 'exit 42' 'kill -SEGV $$'; do "$@" -- sh -c "$end"; echo $?; done
    "$@" -- no-such-game; echo $?; vessel wrap --test; echo $?`;
  const { stdout, stderr } = await inSteam(script);
  expect(stdout).toBe("0\n42\n139\n127\n0\n");
  expect(stderr).toContain("no such command");
});

const WAITING_GAME = `rm -f /tmp/ready
  "$@" -- sh -c 'trap "echo saved; exit 7" TERM; echo $$ >/tmp/ready; while :; do sleep 0.05; done' &
  until [ -s /tmp/ready ]; do kill -0 $! || exit; sleep 0.05; done`;

test("SIGTERM reaches the game itself, and its status comes back", async () => {
  expect((await inSteam(`${WAITING_GAME}; kill $!; wait $!; echo $?`)).stdout).toBe("saved\n7\n");
});

test("ps lists the game, and stop ends it gently", async () => {
  const { stdout, stderr } = await inSteam(`${WAITING_GAME}; vessel ps; vessel stop sh; wait $!; echo $?`);
  expect(stdout, stderr).toMatch(/\bsh\b[\s\S]*saved\n[\s\S]*7\n$/);
});

test("no game is left behind when Vessel is killed", async () => {
  const script = `${WAITING_GAME}; kill -KILL $!
    for try in $(seq 400); do grep -qs '^State:.[^Z]' /proc/$(cat /tmp/ready)/status || exec echo gone; sleep 0.05; done`;
  expect((await inSteam(script)).stdout).toEndWith("gone\n");
});

test("unruntime carries preloads from /app, /usr and the home", async () => {
  const script = `cp /app/lib/extra/libextra.so ~/libhome.so
    export LD_PRELOAD=/app/lib/extra/libextra.so:/usr/lib/x86_64-linux-gnu/libmemusage.so:$HOME/libhome.so
    vessel unruntime "$3" -- cat /proc/self/maps | grep -o 'lib\\(extra\\|memusage\\|home\\).so' | sort -u | xargs`;
  const { stdout, stderr } = await inSteam(script);
  expect(stdout, stderr).toBe("libextra.so libhome.so libmemusage.so\n");
});

test("a missing locale is made, and names resolve", async () => {
  const script = `LANG=de_DE.UTF-8 "$@" -- sh -c 'date -d 2020-10-01 +%B; id -un; getent ahostsv4 localhost | head -c9'`;
  expect(await inSteam(script)).toMatchObject({ stdout: "Oktober\nplayer\n127.0.0.1" });
});

test("wrap without a runtime stays in Steam's sandbox", async () => {
  const { stdout, stderr } = await inSteam(`vessel wrap -- readlink /proc/self/ns/mnt; readlink /proc/self/ns/mnt`);
  const [inside, outside] = stdout.split("\n");
  expect([inside, stderr]).toEqual([outside, ""]);
});

test("launch finds a /usr and an /app below the home, as flatpak-spawn does", async () => {
  const box = await steam();
  box.write(`${box.app}/x/bin/marker`, "");
  fs.copyFileSync("/usr/bin/busybox", box.write(`${box.app}/x/bin/busybox`, ""));
  const probe = ["--usr-path=$HOME/x", "--app-path=$HOME/x", "--", "/usr/bin/busybox ls /usr/bin /app/bin"].join(" ");
  const ours = await inSteam(`${PORTAL.join(" ")} ${probe}`);
  const theirs = await inSteam(`flatpak-spawn ${probe}`);
  expect(theirs.stdout, theirs.stderr).toContain("marker");
  expect(ours).toMatchObject({ status: 0, stdout: theirs.stdout });
});

test("what Flatpak makes impossible is refused by name, before the game starts", async () => {
  const { stdout, stderr, status } = await inSteam(`"$@" --unshare-pid -- echo started`);
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toContain("Cannot use --unshare-pid inside Flatpak");
});
