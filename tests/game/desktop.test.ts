// Each of the desktop's sockets is reached from inside, though the home and the runtime directory are hidden.
import { expect } from "bun:test";
import { chmodSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { until } from "../support/child.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { makeSystem } from "../support/stand-in-trees.ts";
import {
  afterMounting,
  containers,
  gameBox,
  outputOf,
  PRIVATE,
  RUNTIME,
  SYSTEMS,
  variablesOf,
  wrap,
} from "./support.ts";

const test = needs.testNeeding(containers);
const HIDDEN = [RUNTIME, ...PRIVATE];
/** Prints what the socket at its argument says. */
const DIAL = `dial() { perl -MIO::Socket::UNIX -e '$s = IO::Socket::UNIX->new(shift) or die $!; print <$s>' "$1"; }`;
const PYTHON = "/usr/bin/python3";
const buses =
  needs.program("dbus-daemon") ?? (needs.succeeds([PYTHON, "-c", "import gi"]) ? undefined : "it needs python3-gi");

/** A socket that answers with its own name. */
async function listen(box, name) {
  box.mkdir(dirname(box.path(name)));
  const server = createServer((connection) => connection.on("error", () => {}).end(name));
  await new Promise((resolve) => server.listen(box.path(name), resolve));
  chmodSync(box.path(name), 0o777);
  box.onDispose(() => server.close());
}

const inRuntimeDirectory = (name) => `$XDG_RUNTIME_DIR/${name}`;
/** In the variables, "@" stands for the box. */
const SERVICES = [
  ["Wayland's default", "run/wayland-0", {}, inRuntimeDirectory("wayland-0")],
  ["a named Wayland", "run/wayland-7", { WAYLAND_DISPLAY: "wayland-7" }, inRuntimeDirectory("$WAYLAND_DISPLAY")],
  ["Wayland by its path", "home/w", { WAYLAND_DISPLAY: "@/home/w" }, inRuntimeDirectory("$WAYLAND_DISPLAY")],
  ["gamescope", "run/gamescope-0", { GAMESCOPE_WAYLAND_DISPLAY: "gamescope-0" }, "$GAMESCOPE_WAYLAND_DISPLAY"],
  ["PulseAudio's default", "run/pulse/native", {}, "${PULSE_SERVER#unix:}"],
  ["PulseAudio's runtime path", "home/p/native", { PULSE_RUNTIME_PATH: "@/home/p" }, "${PULSE_SERVER#unix:}"],
  ["PulseAudio in a list", "home/p", { PULSE_SERVER: "unix:/absent {id}unix:@/home/p" }, "${PULSE_SERVER#unix:}"],
  ["PipeWire", "run/pipewire-0", {}, inRuntimeDirectory("pipewire-0")],
  [
    "PipeWire elsewhere",
    "home/pipewire-0",
    { PIPEWIRE_RUNTIME_DIR: "@/home" },
    "${PIPEWIRE_RUNTIME_DIR-$XDG_RUNTIME_DIR}/pipewire-0",
  ],
  ["another PipeWire remote", "run/mine", { PIPEWIRE_REMOTE: "mine" }, inRuntimeDirectory("$PIPEWIRE_REMOTE")],
  ["the default session bus", "run/bus", {}, "${DBUS_SESSION_BUS_ADDRESS#unix:path=}"],
  [
    "a session bus",
    "home/a b",
    { DBUS_SESSION_BUS_ADDRESS: "unix:path=@/home/a%20b,guid=00" },
    "${DBUS_SESSION_BUS_ADDRESS#unix:path=}",
  ],
  [
    "the system bus",
    "home/system",
    { DBUS_SYSTEM_BUS_ADDRESS: "unix:path=@/home/system" },
    "/var/run/dbus/system_bus_socket",
  ],
  [
    "the accessibility bus",
    "run/at-spi/bus_0",
    { AT_SPI_BUS_ADDRESS: "unix:path=@/run/at-spi/bus_0" },
    "${AT_SPI_BUS_ADDRESS#unix:path=}",
  ],
  ["Discord", "run/discord-ipc-0", {}, inRuntimeDirectory("discord-ipc-0")],
  [
    "Monado",
    "run/monado_comp_ipc",
    { PRESSURE_VESSEL_IMPORT_OPENXR_1_RUNTIMES: "1" },
    inRuntimeDirectory("monado_comp_ipc"),
  ],
  [
    "WiVRn",
    "run/wivrn/comp_ipc",
    { PRESSURE_VESSEL_IMPORT_OPENXR_1_RUNTIMES: "1" },
    inRuntimeDirectory("wivrn/comp_ipc"),
  ],
];

for (const [service, socket, variables, inside] of SERVICES) {
  test(`${service} is reached from a runtime, and where it is from the host's system`, async () => {
    await using box = gameBox();
    await listen(box, socket);
    const env = Object.fromEntries(
      Object.entries(variables).map(([name, value]) => [name, value.replace("@", box.root)]),
    );

    expect(await outputOf(wrap(box, HIDDEN, `${DIAL}; dial "${inside}"`, { env }))).toBe(socket);
    expect(await outputOf(wrap(box, PRIVATE, `${DIAL}; dial "${box.path(socket)}"`, { env }))).toBe(socket);
  });
}

test("nothing else of the runtime directory comes in, and no variable names a socket that is not there", async () => {
  await using box = gameBox();
  for (const name of ["keyring/ssh", "monado_comp_ipc"]) await listen(box, `run/${name}`);
  const dangling = {
    WAYLAND_DISPLAY: "wayland-1",
    WAYLAND_SOCKET: "5",
    PULSE_SERVER: "unix:/absent",
    DBUS_SESSION_BUS_ADDRESS: "unix:path=/absent",
  };

  const variables = await variablesOf(box, ["vessel", "wrap", ...HIDDEN], { env: dangling });

  expect(Object.keys(dangling).filter((name) => name in variables)).toEqual([]);
  expect(variables.XDG_RUNTIME_DIR).toBe(`/run/user/${PLAYER.uid}`);
  expect(
    await outputOf(wrap(box, HIDDEN, 'stat -c %a "$XDG_RUNTIME_DIR"; find -L "$XDG_RUNTIME_DIR" ! -type d ! -type l')),
  ).toBe("700\n");
});

test("a server that client.conf names is used, and ALSA is sent to it", async () => {
  await using box = gameBox();
  await listen(box, "home/sound");
  box.write("home/.config/pulse/client.conf", `\ufeff; mine\r\ndefault-server = unix:${box.home}/sound  \r\n`);

  const output = await outputOf(
    wrap(box, HIDDEN, `${DIAL}; dial "\${PULSE_SERVER#unix:}"; cat "$PULSE_CLIENTCONFIG" /etc/asound.conf`),
  );

  expect(output).toStartWith("home/soundenable-shm=no\npcm.!default { type pulse }");
});

test("addresses that need no socket pass through, with PulseAudio's cookie", async () => {
  await using box = gameBox();
  box.write("home/.config/pulse/cookie", "secret");
  const env = { PULSE_SERVER: "tcp:speakers.invalid", DBUS_SESSION_BUS_ADDRESS: `unix:abstract=${box.root}` };

  expect(await variablesOf(box, ["vessel", "wrap", ...HIDDEN], { env })).toMatchObject(env);
  expect(await outputOf(wrap(box, HIDDEN, 'cat "$PULSE_COOKIE"', { env }))).toBe("secret");
});

needs.testNeeding(containers, needs.program("pulseaudio", "pactl"))(
  "without XDG_RUNTIME_DIR, a real client reaches the server that PULSE_SERVER names",
  async () => {
    await using box = gameBox();
    const socket = join(box.mkdir("home/sound"), "native");
    const modules = ["-L", "module-null-sink sink_name=speakers", "-L", `module-native-protocol-unix socket=${socket}`];
    box.start(["pulseaudio", "-n", "--exit-idle-time=-1", ...modules], {
      env: { DBUS_SESSION_BUS_ADDRESS: "unix:path=/absent" },
    });
    await until(() => box.exists(socket));
    const env = { XDG_RUNTIME_DIR: undefined, PULSE_SERVER: `unix:${socket}` };

    const runtime = box.mkdir("runtime");
    makeSystem(runtime, ["sh", "pactl"]);

    for (const flags of [[], [`--runtime=${runtime}`]]) {
      expect(await outputOf(wrap(box, [...flags, ...PRIVATE], "pactl list short sinks", { env }))).toContain(
        "speakers",
      );
    }
  },
);

for (const [system, flags] of SYSTEMS) {
  needs.testNeeding(containers, xServer)(
    `on ${system}, a window opens with a cookie that lies in a hidden place`,
    async () => {
      for (const authority of ["run/xauth", "home/.Xauthority"]) {
        await using box = gameBox();
        const display = await startDisplay(box, box.path(authority));
        const env = { ...display, XAUTHORITY: authority.startsWith("run") ? display.XAUTHORITY : undefined };
        const xauth = (...words) => outputOf(box.run(["xauth", "-n", ...words], { env }));
        const own = await xauth("list");
        await xauth("add", ":4321", ".", "11");
        await xauth("add", `192.0.2.1${display.DISPLAY}`, ".", "22");

        await wrap(box, [...flags, ...PRIVATE], `cp "$XAUTHORITY" cookies; xterm -e sh -c 'echo $DISPLAY >opened'`, {
          env,
        });

        expect(box.read("game/opened")).toBe(`${display.DISPLAY}\n`);
        expect(await xauth("-f", "cookies", "list")).toBe(own);
      }
    },
  );
}

needs.testNeeding(containers, xServer)("a runtime sees the socket of its own display alone", async () => {
  await using box = gameBox();
  await using other = gameBox();
  const [env] = await Promise.all([startDisplay(box), startDisplay(other)]);

  expect(await outputOf(wrap(box, [RUNTIME], "ls /tmp/.X11-unix", { env }))).toBe(`X${env.DISPLAY.slice(1)}\n`);
});

/** A real bus, on which session-services.py plays the accessibility launcher and systemd. */
async function startSession(box) {
  const address = `unix:path=${box.path("run/bus")}`;
  const policy =
    '<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>';
  const configuration = box.write("bus.conf", `<busconfig><listen>${address}</listen>${policy}</busconfig>`);
  // The daemon hangs up on a user who has no account.
  const accounts = box.write("passwd", `player:x:${PLAYER.uid}:${PLAYER.gid}::/:/bin/sh\n`);
  const before = afterMounting(`mount --bind ${accounts} /etc/passwd`);
  const daemon = [...before, "dbus-daemon", `--config-file=${configuration}`, "--print-address"];
  await box.start(daemon).printed("unix:");
  const services = box.start([
    PYTHON,
    "-uc",
    box.read(join(import.meta.dirname, "session-services.py")),
    address,
    box.path("home/a11y"),
  ]);
  await services.printed("ready");
  return services;
}

needs.testNeeding(containers, buses)(
  "the session is asked for the accessibility bus, and for a scope if that is wanted",
  async () => {
    await using box = gameBox();
    await listen(box, "home/a11y");
    const services = await startSession(box);

    expect(await outputOf(wrap(box, HIDDEN, `${DIAL}; dial "\${AT_SPI_BUS_ADDRESS#unix:path=}"`))).toBe("home/a11y");
    const game = box.start(["vessel", "wrap", "--systemd-scope", "true"], { env: { SteamAppId: "70" } });

    await outputOf(game.result);
    await services.printed("scope");
    expect(services.stdout).toBe(`ready\napp-steam-app70-${game.pid}.scope [${game.pid}]\n`);
  },
);

test("a scope that cannot be had is a warning", async () => {
  await using box = gameBox();

  const run = await wrap(box, [], "echo ran", { env: { PRESSURE_VESSEL_SYSTEMD_SCOPE: "1" } });

  expect(run).toMatchObject({ status: 0, stdout: "ran\n", stderr: expect.stringContaining("app-steam-unknown-") });
});
