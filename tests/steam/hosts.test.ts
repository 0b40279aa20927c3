// Hosts that restrict a game or keep their files in unusual places, on each way of starting one.
import { afterMounting, compile, refusing } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { PLAYER } from "../support/player.ts";
import { startOn, testOnEachWay } from "./cases.ts";

/** An `act` whose output is the part of the error that `pattern` matches. */
function errorMatching(steam, launch, pattern) {
  return async (way) => {
    const { status, stderr } = await startOn(steam, way, launch).result;
    return { status, stderr, stdout: pattern.exec(stderr)?.[0] };
  };
}

testOnEachWay([
  {
    title: "AppArmor denies user namespaces, and the error says so",
    async arrange(steam) {
      const setting = "/proc/sys/kernel/apparmor_restrict_unprivileged_userns";
      const before = [
        ...afterMounting(`mount -t tmpfs none /proc/sys/kernel; echo 1 >${setting}`),
        ...(await refusing(steam.box, "write", "EACCES", [2, "deny".length])),
      ];
      const stdout = "AppArmor denies user namespaces";
      return { act: errorMatching(steam, { before, script: "true" }, new RegExp(stdout)), status: 1, stdout };
    },
  },
  {
    title: "the game is on a noexec mount, and the error names the mount",
    arrange(steam) {
      const disk = steam.box.mkdir(`${steam.game}/disk`);
      const before = afterMounting(`mount -t tmpfs -o noexec none '${disk}'; cp /bin/true '${disk}/game'`);
      async function act(way) {
        const { status, stderr } = await startOn(steam, way, { before, argv: [`${disk}/game`] }).result;
        // The status comes from whichever wrapper tried to start the game.
        return { status: Math.min(status, 126), stderr, stdout: /"[^"]*", which is mounted noexec/.exec(stderr)?.[0] };
      }
      return { act, status: 126, stdout: `"${disk}", which is mounted noexec` };
    },
  },
  {
    title: "the home and the game's directory have a colon in their paths",
    arrange({ box }) {
      const [home, game] = [box.mkdir("a:home"), box.mkdir("a:game")];
      box.write(`${game}/level`, "one\n");
      const before = ["env", "-C", game];
      const script = "cat level; touch saved ~/saved; basename ~";
      return { before, env: { HOME: home, STEAM_COMPAT_INSTALL_PATH: game }, script, stdout: "one\na:home\n" };
    },
  },
  {
    title: "a preloaded library needs another that only a store outside /usr has",
    async arrange({ box }) {
      const inStore = (name) => `/opt/store/${name}`;
      const answer = await compile(box, "opt/store/libanswer.so", "int answer;", "-shared", "-Wl,-soname,libanswer.so");
      const linking = ["-shared", "-xnone", "-Wl,--no-as-needed,-rpath,/opt/store", answer];
      await compile(box, "opt/store/libhud.so", "int hud;", ...linking);
      const before = [
        ...afterMounting(`mount --bind ${box.path("opt")} /opt`),
        "env",
        `LD_PRELOAD=${inStore("libhud.so")}`,
      ];
      const script = "grep -oE 'lib(answer|hud).so' /proc/self/maps | sort -u";
      return { before, script, stdout: "libanswer.so\nlibhud.so\n" };
    },
  },
  {
    title: "Steam itself runs in a machine",
    needs: [needs.root],
    arrange(steam) {
      async function act(way) {
        const machine = ["spawn", "--quiet", "--pipe", "--register=no", "--directory=/", "--volatile=yes"];
        const binds = [`--bind=${steam.box.root}`, "--bind-ro=/etc", `--bind-ro=${needs.BULLSEYE}`];
        const variables = Object.entries({ ...steam.env, HOME: steam.box.home }).map((pair) => pair.join("="));
        const player = ["setpriv", `--reuid=${PLAYER.uid}`, `--regid=${PLAYER.gid}`, "--clear-groups"];
        const game = steam.command(["sh", "-c", "grep -om1 'ubuntu12_64/.*' /proc/self/maps"], way);
        const run = ["env", "-C", steam.game, ...variables, steam.box.executable, "run", ...way.run, "--", ...game];
        return steam.box.vessel([...machine, ...binds, "--", ...player, ...run], { root: true });
      }
      return { act, stdout: "ubuntu12_64/gameoverlayrenderer.so\n" };
    },
  },
]);
