// A running game follows what the host replaces or creates, and knows what the host knows only through NSS.
import { expect } from "bun:test";
import { serveName } from "../steam/desktop.ts";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { trixie } from "../support/trixie.ts";
import { testOnEachPath, USER_RUN } from "./changing-host.ts";
import { afterMounting, containers, gameBox, linesOf, PRIVATE, SYSTEMS, wrap } from "./support.ts";

const dial = (path) => `perl -MIO::Socket::UNIX -e '$s = IO::Socket::UNIX->new(shift) or die $!; print <$s>' "${path}"`;
/** Debian 13 is also the runtime, since it has the clients. */
const WITH_CLIENTS = { runtime: needs.TRIXIE };

testOnEachPath("a VPN replaces resolv.conf, its directory, or the link to it", async (host) => {
  host.put("/run/vpn/resolv.conf", "search first");
  host.link("/run/vpn/resolv.conf", "/etc/resolv.conf");
  host.put("/etc/hosts", "127.0.0.1 first");
  const ask = await host.play();
  const changes = {
    first: () => {},
    file: (text) => host.put("/run/vpn/resolv.conf", text),
    directory(text) {
      host.remove("/run/vpn");
      host.put("/run/vpn/resolv.conf", text);
    },
    plain: (text) => host.put("/etc/resolv.conf", text),
    absolute(text) {
      host.put("/run/NetworkManager/resolv.conf", text);
      host.link("/var/run/NetworkManager/resolv.conf", "/etc/resolv.conf");
    },
    relative(text) {
      host.put("/run/systemd/resolve/stub-resolv.conf", text);
      host.link("../run/systemd/resolve/stub-resolv.conf", "/etc/resolv.conf");
    },
  };

  for (const [name, change] of Object.entries(changes)) {
    change(`search ${name}`);
    expect(await ask("cat /etc/resolv.conf")).toBe(`search ${name}`);
  }
  host.put("/etc/hosts", "192.0.2.7 lobby\n");
  expect(await ask("getent hosts lobby")).toStartWith("192.0.2.7");
});

testOnEachPath("a resolv.conf that dangles at the launch is filled later", async (host) => {
  host.link("/run/tunnel.conf", "/etc/dns/current");
  host.link("/etc/dns/current", "/etc/resolv.conf");
  const ask = await host.play();

  for (const text of ["search up", "search again"]) {
    host.put("/run/tunnel.conf", text);
    expect(await ask("cat /etc/resolv.conf")).toBe(text);
  }
});

testOnEachPath(
  "localhost and the host's name resolve where only myhostname knows them",
  async (host) => {
    host.put("/etc/hosts", "# localhost deck\n192.0.2.7 lobby");
    host.put("/etc/nsswitch.conf", "hosts: files myhostname\n");
    const ask = await host.play();

    const addresses = await ask(
      "for name in localhost deck lobby; do getent ahosts $name | grep -om1 '^[0-9.]\\+ '; done",
    );

    expect(addresses.split(/\s+/)).toEqual(["127.0.0.1", "127.0.0.2", "192.0.2.7"]);
  },
  { needs: [trixie] },
);

testOnEachPath("a runtime gets the name server of a host that has only nss-resolve", async (host) => {
  host.put("/etc/nsswitch.conf", "hosts: resolve [!UNAVAIL=return] files\n");
  host.put("/run/systemd/resolve/stub-resolv.conf", "nameserver 127.0.0.53");
  const ask = await host.play();

  const hasRuntime = (await ask("cat /usr/lib/os-release")).includes(needs.RUNTIME_CODENAME);

  expect(await ask("cat /etc/resolv.conf 2>/dev/null")).toBe(hasRuntime ? "nameserver 127.0.0.53" : "");
});

testOnEachPath("gamescope's files are live, and its displays keep their names", async (host) => {
  const files = {
    GAMESCOPE_LIMITER_FILE: `${USER_RUN}/gamescope-limiter-a`,
    MANGOHUD_CONFIGFILE: `${USER_RUN}/gamescope.b/mangohud.config`,
    GAMESCOPE_STATS: "/run/gamescope/stats",
    RADV_FORCE_VRS_CONFIG_FILE: "/tmp/radv_vrs",
  };
  const names = {
    WAYLAND_DISPLAY: "gamescope-0",
    GAMESCOPE_WAYLAND_DISPLAY: "gamescope-0",
    LIBEI_SOCKET: "gamescope-0-ei",
  };
  const sockets = [`${USER_RUN}/gamescope-0`, `${USER_RUN}/gamescope-0-ei`, "/tmp/.X11-unix/X0", "/tmp/.X11-unix/X1"];
  for (const path of Object.values(files)) host.put(path, "60");
  for (const path of sockets) await serveName(host.box, `host${path}`);
  const ask = await host.play({ env: { ...files, ...names, DISPLAY: ":1", STEAM_GAME_DISPLAY_0: ":0" } });

  for (const [name, value] of Object.entries({ ...files, ...names })) expect(await ask(`echo $${name}`)).toBe(value);
  for (const path of sockets) expect(await ask(dial(path))).toBe(`host${path}`);
  for (const path of Object.values(files)) {
    host.box.write(`host${path}`, "40");
    expect(await ask(`cat ${path}`)).toBe("40");
    host.put(path, "30");
    expect(await ask(`cat ${path}`)).toBe("30");
  }
});

testOnEachPath("services that start after the game are reached, and a new X cookie arrives", async (host) => {
  const cookie = (secret) => Buffer.from(`\xff\xff\0\0\0\x017\0\x01S\0\x03${secret}`, "latin1");
  host.put(`${USER_RUN}/xauth`, cookie("old"));
  const ask = await host.play({ env: { DISPLAY: ":7", XAUTHORITY: `${USER_RUN}/xauth` } });
  const names = [
    "discord-ipc-3",
    "app/com.discordapp.Discord/discord-ipc-0",
    "speech-dispatcher/speechd.sock",
    "ibus/dbus-a",
  ];

  for (const path of [
    ...names.map((name) => `${USER_RUN}/${name}`),
    "/run/dbus/system_bus_socket",
    "/tmp/.X11-unix/X7",
  ]) {
    await serveName(host.box, `host${path}`);
    expect(await ask(dial(path))).toBe(`host${path}`);
  }
  host.put(`${USER_RUN}/xauth`, cookie("new"));
  expect(await ask('tail -c3 "$XAUTHORITY"')).toBe("new");
});

testOnEachPath("the first drive is mounted after the launch", async (host) => {
  const ask = await host.play({
    words: [...host.path.words.filter((word) => !PRIVATE.includes(word)), "--share-home"],
  });

  host.put("/run/media/player/card/save", "level 3");

  expect(await ask("cd /run/media/player/card && cat save && touch new")).toBe("level 3");
});

const BUS = `unix:path=${USER_RUN}/bus`;
const SESSION_BUS = `exec dbus-daemon --session --address=${BUS}`;
const SERVERS = {
  weston: {
    script: "exec weston --backend=headless --renderer=pixman --shell=kiosk --socket=wayland-1",
    socket: "wayland-1",
    env: { WAYLAND_DISPLAY: "wayland-1" },
    clients: { "wayland-info": "wl_compositor" },
  },
  PipeWire: {
    script: "pipewire & until pw-cli info 0; do sleep 0.1; done; wireplumber & exec pipewire-pulse",
    socket: "pulse/native",
    env: { DBUS_SESSION_BUS_ADDRESS: "unix:path=/absent", DISABLE_RTKIT: "1" },
    clients: { "pactl info": "on PipeWire", "pw-cli ls Client": "WirePlumber" },
  },
  "the session bus": {
    script: SESSION_BUS,
    socket: "bus",
    env: { DBUS_SESSION_BUS_ADDRESS: BUS },
    clients: { "dbus-send --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.GetId": "method return" },
  },
};

for (const [name, { script, socket, env, clients }] of Object.entries(SERVERS)) {
  testOnEachPath(
    `${name} is reached, also after a restart`,
    async (host) => {
      const serve = () => host.serve(script, `${USER_RUN}/${socket}`, { env });
      const stop = await serve();
      const ask = await host.play({ env });
      const reachAll = async () => {
        for (const [client, answer] of Object.entries(clients))
          await until(async () => (await ask(client)).includes(answer), `an answer to ${client}`);
      };

      await reachAll();
      await stop();
      for (const [client, answer] of Object.entries(clients)) expect(await ask(client)).not.toContain(answer);
      host.remove(`${USER_RUN}/pulse`);
      await serve();
      await reachAll();
    },
    WITH_CLIENTS,
  );
}

testOnEachPath(
  "at-spi2-core's bus is reached",
  async (host) => {
    const env = { DBUS_SESSION_BUS_ADDRESS: BUS };
    await host.serve(SESSION_BUS, `${USER_RUN}/bus`);
    await host.serve("exec /usr/libexec/at-spi-bus-launcher --launch-immediately", `${USER_RUN}/at-spi/bus`, { env });
    const ask = await host.play({ env });
    const address = `\${AT_SPI_BUS_ADDRESS-unix:path=${USER_RUN}/at-spi/bus}`;

    const names = await ask(
      `dbus-send --bus=${address} --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.ListActivatableNames`,
    );

    expect(names).toContain("org.a11y.atspi.Registry");
  },
  WITH_CLIENTS,
);

for (const [system, flags] of SYSTEMS) {
  needs.testNeeding(containers, needs.file("/usr/lib/x86_64-linux-gnu/libnss_systemd.so.2"))(
    `on ${system}, an account that only NSS knows keeps its names, and its home is covered`,
    async () => {
      await using box = gameBox();
      const { uid, gid } = PLAYER;
      box.write("account/diary", "");
      box.write(
        "userdb/roamer.user",
        JSON.stringify({ userName: "roamer", uid, gid, homeDirectory: box.path("account") }),
      );
      box.write("userdb/roamers.group", JSON.stringify({ groupName: "roamers", gid }));
      box.symlink("roamer.user", `userdb/${uid}.user`);
      box.symlink("roamers.group", `userdb/${gid}.group`);
      const before = afterMounting(`mount -t tmpfs none /run; cp -a ${box.path("userdb")} /run
        mount --bind ${box.write("nsswitch.conf", "passwd: files systemd\ngroup: files systemd\n")} /etc/nsswitch.conf
        for name in passwd group; do mount --bind ${box.write("empty", "")} /etc/$name; done`);
      const script = `id -un; id -gn; touch ~/save; ls ${box.path("account")} | grep -x 'save\\|diary'`;

      expect(await linesOf(wrap(box, [...flags, ...PRIVATE], script, { before }))).toEqual([
        "roamer",
        "roamers",
        "save",
      ]);
    },
  );
}
