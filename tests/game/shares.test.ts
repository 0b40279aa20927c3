// What a container sees of the host besides the home.
import { expect } from "bun:test";
import { readlinkSync } from "node:fs";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import {
  afterMounting,
  compiler,
  containers,
  gameBox,
  linesOf,
  onMachine,
  outputOf,
  PRIVATE,
  RUNTIME,
  refusing,
  SYSTEMS,
  variablesOf,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers, needs.program("bwrap"));
const HIDDEN = [RUNTIME, ...PRIVATE];
const compat = (...names) => names.map((name) => `STEAM_COMPAT_${name}`);
const SINGLE = [
  ...compat("CLIENT_INSTALL_PATH", "DATA_PATH", "INSTALL_PATH", "SHADER_PATH", "APP_LIBRARY_PATH", "TOOL_PATH"),
  ...["PROTON_LOG_DIR", "STEAM_RUNTIME_SCOUT", "TEMP", "TEMPDIR", "TMP", "TMPDIR"],
];
const LISTS = [
  ...compat("LIBRARY_PATHS", "MOUNTS", "TOOL_PATHS", "APP_LIBRARY_PATHS", "MOUNT_PATHS"),
  ...["STEAM_EXTRA_COMPAT_TOOLS_PATHS", "PRESSURE_VESSEL_FILESYSTEMS_RW"],
];

/** "rw", "ro" or "none" for each path. */
function accessTo(box, flags, paths, options) {
  const script = `for p in '${paths.join("' '")}'; do if [ -w "$p" ]; then echo rw; elif [ -e "$p" ]; then echo ro; else echo none; fi; done`;
  return linesOf(wrap(box, flags, script, options));
}

test("every path in Steam's variables is shared, and nothing beside them", async () => {
  await using box = gameBox();
  const single = SINGLE.map((name) => [name, [box.mkdir(`disk/${name}:literal`)]]);
  const lists = LISTS.map((name) => [name, [box.mkdir(`disk/${name}-1`), box.mkdir(`disk/${name}-2`)]]);
  const env = Object.fromEntries([...single, ...lists].map(([name, paths]) => [name, paths.join("::/absent:")]));
  const paths = [...single, ...lists].flatMap(([, each]) => each);

  const access = await accessTo(box, HIDDEN, [...paths, box.mkdir("disk/other")], { env });

  expect(access).toEqual([...paths.map(() => "rw"), "none"]);
});

for (const [system, flags] of SYSTEMS) {
  test(`on ${system}, read-only covers submounts, and a writable share may lie inside it`, async () => {
    await using box = gameBox();
    const [top, mounted, saves] = ["disk", "disk/mounted", "disk/saves"].map((path) => box.mkdir(path));
    const options = {
      before: afterMounting(`mount -t tmpfs none ${mounted}`),
      env: { PRESSURE_VESSEL_FILESYSTEMS_RO: top },
    };

    expect(await accessTo(box, [...flags, `--filesystem=${saves}`], [top, mounted, saves], options)).toEqual([
      "ro",
      "ro",
      "rw",
    ]);
  });

  test(`on ${system}, the game has no capabilities, gains none, and shares all but its mounts with Steam`, async () => {
    await using box = gameBox();
    const namespaces = ["ipc", "net", "pid", "uts"].map((name) => `/proc/self/ns/${name}`);
    const script = `readlink ${namespaces.join(" ")}; stat -c %d:%i /dev/shm /tmp; id -u; pwd`;

    const status = await outputOf(wrap(box, flags, "cat /proc/self/status /proc/self/setgroups"));

    expect(await outputOf(wrap(box, [...flags, ...PRIVATE], script))).toBe(await outputOf(box.sh(script)));
    expect(status.match(/^Cap(Inh|Prm|Eff|Amb):\t0+$/gm)).toHaveLength(4);
    expect(status).toMatch(/NoNewPrivs:\t1\n[\s\S]*deny\n$/);
  });

  needs.testNeeding(containers, compiler)(
    `on ${system}, a container starts without the newer system calls`,
    async () => {
      await using box = gameBox();
      const disk = box.mkdir("disk");
      const link = box.symlink("disk", "link");
      const calls = await Promise.all(
        ["openat2", "mount_setattr", "close_range"].map((call) => refusing(box, call, "ENOSYS")),
      );
      const options = { before: calls.flat(), env: { PRESSURE_VESSEL_FILESYSTEMS_RO: link } };

      expect(await accessTo(box, [...flags, ...PRIVATE], [link, disk, box.home, "/var/run/"], options)).toEqual([
        "ro",
        "ro",
        "rw",
        "rw",
      ]);
    },
  );
}

test("a link on the way to a share is recreated, and a single file can be shared", async () => {
  await using box = gameBox();
  box.write("disk/real/file", "content\n");
  box.write("disk/real/neighbour", "");
  const link = box.symlink("disk/real", "link");

  const run = wrap(box, [...HIDDEN, "--filesystem", `${link}/file`], `readlink ${link}; cat ${link}/*; ls ${link}/`);

  expect(await linesOf(run)).toEqual([readlinkSync(link), "content", "file"]);
});

test("what a runtime supplies is never shared, and asking for it warns", async () => {
  await using box = gameBox();

  for (const path of ["/", "/usr", "/usr/bin", "/etc", "/var", "/run", "/proc", "/absent"]) {
    const run = await wrap(box, [RUNTIME, `--filesystem=${path}`], "cat /etc/debian_version");

    expect(run).toMatchObject({
      stdout: box.read(`${needs.RUNTIME_TREE}/etc/debian_version`),
      stderr: expect.stringContaining(`Cannot share "${path}"`),
    });
  }
});

test("with a shared home, the usual disks and the directories that the home links to are shared", async () => {
  await using box = gameBox();
  const usual = ["/home/other", "/media", "/mnt", "/opt", "/run/media", "/srv", "/var/tmp", "/ssd/cache", "/ssd/state"];
  for (const path of [...usual, "/ssd/other", "/nix"]) box.mkdir(`machine${path}`);
  box.symlink("/ssd/cache", "machine/home/me/.cache");
  const before = onMachine(box, "--bind", box.path("bin"), box.path("bin"));
  const options = { before, env: { HOME: "/home/me", XDG_STATE_HOME: "/ssd/state" } };

  expect(await accessTo(box, [RUNTIME], [...usual, "/ssd/other", "/nix"], options)).toEqual([
    ...usual.map(() => "rw"),
    "none",
    "ro",
  ]);
  expect(await accessTo(box, HIDDEN, ["/home/other", "/mnt", "/ssd/state"], options)).toEqual(["none", "none", "none"]);
  expect(await accessTo(box, [], ["/ssd/other", "/usr", "/run/media"], options)).toEqual(["rw", "ro", "rw"]);
});

test("/sys is read-only, but for --devel", async () => {
  await using box = gameBox();
  const before = afterMounting("mount -t tmpfs none /sys; mkdir -p /sys/kernel/tracing");
  const access = (flags, env) => accessTo(box, flags, ["/sys", "/sys/kernel/tracing"], { before, env });

  expect(await access([])).toEqual(["ro", "ro"]);
  expect(await access([], { STEAM_COMPAT_TRACING: "1" })).toEqual(["ro", "rw"]);
  expect(await access(["--devel"])).toEqual(["rw", "rw"]);
  expect(await access([], { PRESSURE_VESSEL_DEVEL: "1" })).toEqual(["rw", "rw"]);
});

test("/run/host shows the host's system, fonts and icons, read-only", async () => {
  await using box = gameBox();
  const files = {
    "user-fonts": ".local/share/fonts",
    "user-share/icons": ".local/share/icons",
    "user-fonts-cache": ".cache/fontconfig",
  };
  for (const path of Object.values(files)) box.write(`home/${path}/file`, "");
  const paths = ["usr/bin", "bin/sh", "etc/passwd", ...Object.keys(files).map((name) => `${name}/file`)];

  const text = await outputOf(wrap(box, HIDDEN, "cd /run/host; cat container-manager os-release font-dirs.xml"));
  const variables = await variablesOf(box, ["vessel", "wrap", RUNTIME], {
    env: { XDG_DATA_DIRS: "/mine", PWD: "/stale" },
  });

  expect(
    await accessTo(
      box,
      HIDDEN,
      paths.map((path) => `/run/host/${path}`),
    ),
  ).toEqual(paths.map(() => "ro"));
  expect(text).toStartWith(`pressure-vessel\n${box.read("/etc/os-release")}`);
  expect(text).toContain(`<remap-dir as-path="${box.home}/.local/share/fonts">/run/host/user-fonts</remap-dir>`);
  expect(variables.XDG_DATA_DIRS).toEndWith("/mine:/run/host/user-share:/run/host/share");
  expect(variables.XCURSOR_PATH).toEndWith(":/run/host/user-share/icons:/run/host/share/icons");
  expect(variables).not.toHaveProperty("PWD");
});

test("a variable that names the host's data has it carried in, or is dropped", async () => {
  await using box = gameBox();
  const env = {
    MANGOHUD_CONFIGFILE: box.write("home/hud.conf", "fps\n"),
    SSL_CERT_FILE: "/etc/debian_version",
    TZ: `:${box.write("home/zone", "zone\n")}`,
    GIO_MODULE_DIR: "/usr/lib",
    SSH_AUTH_SOCK: box.write("run/agent", ""),
    GTK_PATH: `${box.mkdir("home/gtk")}:${box.cwd}`,
    TMPDIR: `/run/user/${PLAYER.uid}/tmp`,
  };

  const variables = await variablesOf(box, ["vessel", "wrap", ...HIDDEN], { env });
  const text = await outputOf(wrap(box, HIDDEN, 'cat "$MANGOHUD_CONFIGFILE" "${TZ#:}" "$SSL_CERT_FILE"', { env }));

  expect(variables).not.toHaveProperty("SSH_AUTH_SOCK");
  expect(text).toBe(`fps\nzone\n${box.read("/etc/debian_version")}`);
  expect([variables.GIO_MODULE_DIR, variables.TMPDIR, variables.GTK_PATH]).toEqual([undefined, undefined, box.cwd]);
});

needs.testNeeding(
  containers,
  needs.program("bwrap"),
  needs.tree(needs.BULLSEYE),
)("a runtime's /etc describes this machine and this player", async () => {
  await using box = gameBox();
  const files = {
    hosts: "127.0.0.1 deck\n",
    "host.conf": "multi on\n",
    "machine-id": "0123\n",
    "ssl/certs/ca-certificates.crt": "trusted\n",
  };
  for (const [name, text] of Object.entries(files)) box.write(`machine/etc/${name}`, text);
  box.write(
    "machine/etc/passwd",
    `root:x:0:0::/root:/bin/sh\ngamer:x:${PLAYER.uid}:${PLAYER.gid}:Me:/home/me:/bin/zsh\n`,
  );
  box.symlink("/usr/share/zoneinfo/Europe/Lisbon", "machine/etc/localtime");
  const script = `cd /etc; cat ${Object.keys(files).join(" ")} /var/lib/dbus/machine-id timezone; readlink localtime /var/run
    head -1 passwd; touch /etc/new /var/cache/new /var/lib/new`;

  const run = box.run([...onMachine(box), "vessel", "wrap", RUNTIME, "--", "sh", "-ec", script], {
    env: { HOME: "/home/me", PRESSURE_VESSEL_IMPORT_CA_CERTS: "1" },
  });

  expect(await linesOf(run)).toEqual([
    ...Object.values(files).map((text) => text.trim()),
    ...["0123", "Europe/Lisbon", "/usr/share/zoneinfo/Europe/Lisbon", "../run"],
    `gamer:x:${PLAYER.uid}:${PLAYER.gid}:Me:/home/me:/bin/bash`,
  ]);
});
