// How a game ends, and where its files go, on each way of starting one.
import { copyFileSync, rmSync } from "node:fs";
import { afterMounting, processesIn } from "../game/support.ts";
import { until } from "../support/child.ts";
import { PLAYER } from "../support/player.ts";
import { startOn, testOnEachWay } from "./cases.ts";

/** Valve's bwrap ends on any signal, and gives the game a session of its own, with or without Vessel. */
const withoutValve = (way) => way.inner !== "valve";

function signalled(signal, target, send) {
  return {
    title: `the game traps ${signal} and exits with 42 when our ${target} gets it`,
    on: withoutValve,
    arrange(steam) {
      const script = `trap 'exit 42' ${signal}; echo ready; while :; do sleep 0.05 || :; done`;
      async function act(way) {
        const game = startOn(steam, way, { script, reaper: false });
        await Promise.race([game.printed("ready"), game.exited]);
        game[send](`SIG${signal}`);
        return game.result;
      }
      return { act, status: 42, stdout: "ready\n" };
    },
  };
}

testOnEachWay([
  {
    title: "the game forks a daemon and exits with 7: we wait for it, and leave nothing",
    arrange(steam) {
      const script = "setsid sh -c 'sleep 0.2; echo finished >daemon' </dev/null >/dev/null 2>&1 & exit 7";
      async function act(way) {
        steam.box.write(`${steam.game}/daemon`, "");
        const game = startOn(steam, way, { script });
        await game.exited;
        const daemon = steam.box.read(`${steam.game}/daemon`);
        const result = await game.result;
        await until(() => processesIn(steam.game).length === 0, "every process to end");
        return { ...result, stdout: daemon };
      }
      return { act, status: 7, stdout: "finished\n" };
    },
  },
  signalled("TERM", "pid", "kill"),
  signalled("INT", "group", "killGroup"),
  {
    title: "killed at any moment of its start, a launch leaves no process, and the next one works",
    on: withoutValve,
    arrange(steam) {
      async function act(way) {
        for (const milliseconds of [20, 40, 60, 90, 130, 200]) {
          const game = startOn(steam, way, { argv: ["sleep", "1000"], reaper: false });
          await Bun.sleep(milliseconds);
          game.kill("SIGKILL");
          await until(() => processesIn(steam.game).length === 0, `the end of all on the way of ${way.name}`);
        }
        return startOn(steam, way, { script: "echo started" }).result;
      }
      return { act, stdout: "started\n" };
    },
  },
  {
    title: "the game starts a container of its own",
    arrange({ game }) {
      copyFileSync("/usr/bin/bwrap", `${game}/bwrap`);
      copyFileSync("/usr/lib/x86_64-linux-gnu/libcap.so.2", `${game}/libcap.so.2`);
      const script = "grep -om1 'ubuntu12_64/.*' /proc/self/maps";
      const argv = ["env", "LD_LIBRARY_PATH=.", "./bwrap", "--dev-bind", "/", "/", "sh", "-c", script];
      return { argv, stdout: "ubuntu12_64/gameoverlayrenderer.so\n" };
    },
  },
  {
    title: "the game, a compatibility tool and Vessel all live in the real home",
    arrange({ box, depot }) {
      const tool = box.write("home/tools/Proton/proton", '#!/bin/sh\nshift; exec "$@"', 0o755);
      const game = box.write("home/Games/Doom/doom", '#!/bin/sh\ncat "${0%/*}/data"', 0o755);
      box.write("home/Games/Doom/data", "level\n");
      const executable = box.path(box.mkdir("home/.local/bin"), "vessel");
      copyFileSync(box.executable, executable);
      const env = {
        STEAM_COMPAT_TOOL_PATHS: `${box.path("home/tools/Proton")}:${depot}`,
        STEAM_COMPAT_INSTALL_PATH: box.path("home/Games/Doom"),
      };
      return { executable, argv: [tool, "waitforexitandrun", game], env, stdout: "level\n" };
    },
  },
  {
    title: "a game that finds its home through its account leaves the real one untouched",
    on: (way) => !way.sharesHome,
    arrange(steam) {
      const { box } = steam;
      const accounts = box.write("passwd", `player:x:${PLAYER.uid}:${PLAYER.gid}::${box.home}:/bin/sh\n`);
      const before = afterMounting(`mount --bind ${accounts} /etc/passwd`);
      const script = 'rm -f ~/save; echo saved >"$(getent passwd "$(id -u)" | cut -d: -f6)/save"; cat ~/save';
      async function act(way) {
        const result = await startOn(steam, way, { before, script }).result;
        return { ...result, stdout: box.exists("home/save") ? "in the real home" : result.stdout };
      }
      return { act, stdout: "saved\n" };
    },
  },
  {
    title: "a folder that Steam Cloud syncs, shared in the profile, works both ways",
    arrange(steam) {
      const { box } = steam;
      box.write("home/.config/vessel/config.toml", '[app.440]\nshare = ["~/.local/share/Game"]\n');
      const script = 'cd "${XDG_DATA_HOME:-$HOME/.local/share}/Game"; cat from-cloud; echo up >to-cloud';
      async function act(way) {
        rmSync(box.path("home/.local/share/Game"), { recursive: true, force: true });
        box.write("home/.local/share/Game/from-cloud", "down\n");
        const result = await startOn(steam, way, { script }).result;
        return { ...result, stdout: result.stdout + box.list("home/.local/share/Game").join(" ") };
      }
      return { act, stdout: "down\nfrom-cloud to-cloud" };
    },
  },
]);
