// Machines and libraries that are laid out unlike most, on each way of starting a game.
import { copyFileSync, renameSync, rmSync } from "node:fs";
import { afterMounting, onMachine } from "../game/support.ts";
import { snapshot } from "../player/tree.ts";
import { startOn, testOnEachWay } from "./cases.ts";

const OVERLAY = "grep -om1 'ubuntu12_64/.*' /proc/self/maps";

function withLinkedDirectories(kind, links) {
  return {
    title: `/home, /tmp and /var/tmp are ${kind} links`,
    arrange({ box }) {
      for (const path of ["data/home/me", "data/tmp", "data/var-tmp"]) box.mkdir(`machine/${path}`);
      for (const [path, text] of Object.entries(links)) box.symlink(text, `machine/${path}`);
      const mounts = ["--bind", box.root, box.root.replace("/var/tmp", "/data/var-tmp"), "--chdir", box.cwd];
      const script = `touch ~/a /tmp/a /var/tmp/a; ${OVERLAY}`;
      const stdout = "ubuntu12_64/gameoverlayrenderer.so\n";
      return { before: onMachine(box, ...mounts), env: { HOME: "/home/me" }, script, stdout };
    },
  };
}

testOnEachWay([
  withLinkedDirectories("relative", { home: "data/home", tmp: "data/tmp", "var/tmp": "../data/var-tmp" }),
  withLinkedDirectories("absolute", { home: "/data/home", tmp: "/data/tmp", "var/tmp": "/data/var-tmp" }),
  {
    title: "~/.steam links to another disk and holds Vessel, and its root links elsewhere again",
    arrange({ box }) {
      renameSync(box.path("home/.steam"), box.path(box.mkdir("disk"), "steam"));
      box.symlink("../disk/steam", "home/.steam");
      rmSync(box.path("disk/steam/root"));
      box.symlink(box.mkdir("third/root"), "disk/steam/root");
      box.write("third/root/file", "found\n");
      copyFileSync(box.executable, box.path("disk/steam/vessel"));
      const script = "cat ~/.steam/root/file; test -x ~/.steam/vessel";
      return { executable: box.path("home/.steam/vessel"), script, stdout: "found\n" };
    },
  },
  {
    title: "the library is on another disk, and a second one is below a directory that a runtime replaces",
    layout: { library: "disk/Steam Library" },
    arrange({ box, game, env }) {
      box.write(`${game}/level`, "one\n");
      box.write("var-lib/steam/level", "two\n");
      return {
        before: afterMounting(`mount --bind ${box.path("var-lib")} /var/lib`),
        env: { STEAM_COMPAT_LIBRARY_PATHS: `${env.STEAM_COMPAT_LIBRARY_PATHS}:/var/lib/steam` },
        script: 'cat "$STEAM_COMPAT_INSTALL_PATH/level" /var/lib/steam/level; touch saved /var/lib/steam/saved',
        stdout: "one\ntwo\n",
      };
    },
  },
  {
    title: "the home, the game's path, an argument and a variable hold any bytes, under LC_ALL=C",
    arrange({ box }) {
      const odd = String.raw`$(printf 'a\377\303 "\n\\$x*b')`;
      const enter = `export ODD="${odd}"; export HOME="${box.root}/home$ODD" STEAM_COMPAT_INSTALL_PATH="${box.root}/game$ODD"
        mkdir -p "$HOME" "$STEAM_COMPAT_INSTALL_PATH"; cd "$STEAM_COMPAT_INSTALL_PATH"; exec "$@"`;
      const script = `odd="${odd}"; touch ~/save save
        for each in "$0" "$ODD" "\${HOME#${box.root}/home}" "$(pwd -P | sed '1s|.*/game||')"; do
          test "$each" = "$odd" && echo same
        done`;
      const before = ["sh", "-ec", enter, "sh"];
      return { before, after: `"${odd}"`, env: { LC_ALL: "C" }, script, stdout: "same\n".repeat(4) };
    },
  },
  {
    title: "the depot's runtime is read-only, and nothing is written there",
    on: (way) => way.container,
    arrange(steam) {
      const original = Bun.hash(JSON.stringify(snapshot(steam.runtime)));
      const readOnly = afterMounting(`mount --bind -o ro '${steam.runtime}' '${steam.runtime}'`);
      async function act(way) {
        const result = await startOn(steam, way, { before: readOnly, script: "echo started" }).result;
        await startOn(steam, way, { script: "true" }).result;
        const isSame = Bun.hash(JSON.stringify(snapshot(steam.runtime))) === original;
        return { ...result, stdout: result.stdout + (isSame ? "unchanged" : "changed") };
      }
      return { act, stdout: "started\nunchanged" };
    },
  },
  {
    title: "/tmp, /dev/shm and the runtime directory are noexec",
    arrange: ({ box }) => ({
      before: afterMounting(
        `for each in /tmp /dev/shm ${box.runtimeDirectory}; do mount -t tmpfs -o noexec x $each; done`,
      ),
      script: OVERLAY,
      stdout: "ubuntu12_64/gameoverlayrenderer.so\n",
    }),
  },
  {
    title: "resolv.conf is a chain of links that ends nowhere",
    async arrange({ box }) {
      await box.sh(
        `cp -a /etc ${box.path("etc")}; cd ${box.path("etc")} && ln -sf next resolv.conf && ln -s /run/gone next`,
      );
      const before = afterMounting(`mount --bind ${box.path("etc")} /etc`);
      return { before, script: "echo started", stdout: "started\n" };
    },
  },
  {
    title: "a variable that names data in the home is never left dangling",
    arrange({ box }) {
      const names = ["SSL_CERT_FILE", "ALSA_CONFIG_PATH", "FONTCONFIG_FILE", "XCOMPOSEFILE", "VKBASALT_CONFIG_FILE"];
      return {
        env: Object.fromEntries(names.map((name) => [name, box.write(`home/own/${name}/file`, "")])),
        script: `for name in ${names.join(" ")}; do test -r "$(printenv $name || echo /)" || echo $name; done`,
        stdout: "",
      };
    },
  },
  {
    title: "user namespaces are off, and the error names the sysctl",
    arrange(steam) {
      const before = afterMounting("echo 1 >/proc/sys/user/max_user_namespaces");
      async function act(way) {
        const { status, stderr } = await startOn(steam, way, { before, script: "true" }).result;
        return { status, stderr, stdout: /max_user_namespaces/.exec(stderr)?.[0] };
      }
      return { act, status: 1, stdout: "max_user_namespaces" };
    },
  },
]);
