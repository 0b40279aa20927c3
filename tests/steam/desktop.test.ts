// Drivers, preloads and the desktop's services where they are hard to find, on each way of starting a game.
import { rmSync } from "node:fs";
import { afterMounting, cacheEntries, compile } from "../game/support.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { startOn, testOnEachWay } from "./cases.ts";
import { addDriver, addLayer, addPrograms, fonts, loudLibrary, mangoHud, serveName, vulkan } from "./desktop.ts";

const programs = vulkan ?? fonts ?? needs.program("xprop");
const DRIVER = "./vulkaninfo --summary 2>&1 | grep -om1 'driverName.*llvmpipe' | sed 's/.* //'";

testOnEachWay([
  {
    title: "a bare name in LD_PRELOAD that only the host has loads, as the mangohud command sets it",
    needs: [mangoHud],
    arrange: () => ({
      before: ["mangohud"],
      script: "grep -oE '(libMangoHud|64/gameoverlayrenderer).so' /proc/self/maps | sort -u; /bin/true 2>&1",
      stdout: "64/gameoverlayrenderer.so\nlibMangoHud.so\n",
    }),
  },
  {
    title: "a layer that is reached twice is listed once, and a driver that lacks a dependency harms no other",
    needs: [programs],
    async arrange(steam) {
      const { box } = steam;
      await addPrograms(steam);
      addLayer(box, "VK_LAYER_twice", await loudLibrary(box, "home/layer/twice.so", "twice"));
      const gone = await compile(box, "home/nvidia/libnvidia-glcore.so.1", "int core;", "-shared");
      const driver = await loudLibrary(box, "home/nvidia/libGLX_nvidia.so.0", "", "-xnone", "-Wl,--no-as-needed", gone);
      addDriver(box, "home/.local/share/vulkan/icd.d/nvidia_icd.json", driver);
      rmSync(gone);
      return {
        env: { XDG_DATA_DIRS: `${box.symlink(".local/share", "home/share")}:/usr/share` },
        script: "./vulkaninfo --summary 2>/dev/null | grep -oE '^VK_LAYER_twice|DRIVER_ID_MESA_LLVMPIPE'",
        stdout: "VK_LAYER_twice\nDRIVER_ID_MESA_LLVMPIPE\n",
      };
    },
  },
  {
    title: "the host's ld.so.cache is empty",
    needs: [programs],
    async arrange(steam) {
      await addPrograms(steam);
      const before = afterMounting(`mount --bind ${steam.box.write("empty", "")} /etc/ld.so.cache`);
      return { before, script: DRIVER, stdout: "llvmpipe\n" };
    },
  },
  {
    title: "a layer's library is replaced between launches",
    needs: [programs],
    on: (way) => way.hasOurRuntime,
    async arrange(steam) {
      const { box } = steam;
      await addPrograms(steam);
      addLayer(box, "VK_LAYER_own", box.path("home/layer/current.so"));
      async function launchWith(way, version) {
        rmSync(box.path("home/layer"), { recursive: true, force: true });
        box.symlink(await loudLibrary(box, `home/layer/${version}.so`, version), "home/layer/current.so");
        return startOn(steam, way, { script: "./vulkaninfo --summary 2>&1 | grep -m1 ^loaded" }).result;
      }
      async function act(way) {
        const [first, second] = [await launchWith(way, "old"), await launchWith(way, "new")];
        return { ...second, stdout: first.stdout + second.stdout };
      }
      return { act, stdout: "loaded old\nloaded new\n" };
    },
  },
  {
    title: "when nothing has changed, a second launch prepares nothing anew",
    on: (way) => way.hasOurRuntime,
    arrange(steam) {
      async function act(way) {
        await startOn(steam, way, { script: "true" }).result;
        const first = cacheEntries(steam.box);
        const result = await startOn(steam, way, { script: "true" }).result;
        const added = cacheEntries(steam.box).filter((name) => !first.includes(name));
        return { ...result, stdout: first.length > 0 ? added.join(" ") : "no cache" };
      }
      return { act, stdout: "" };
    },
  },
  {
    title: "two locales that are not installed both work",
    needs: [needs.file("/usr/share/i18n/locales/en_IN")],
    // Making them takes seconds, and the tests of `wrap` have the other way with a runtime.
    on: (way) => way.inner === "vessel",
    arrange: () => ({
      env: { LANG: "en_IN", LC_TIME: "pt_BR.UTF-8", PRESSURE_VESSEL_GENERATE_LOCALES: undefined },
      script: "locale int_curr_symbol; locale day | cut -d';' -f1",
      stdout: "INR \ndomingo\n",
    }),
  },
  ...["run/xauth_abc", "home/.cache/session/authority"].map((authority) => ({
    title: `XAUTHORITY is ${authority}`,
    needs: [programs, xServer],
    async arrange(steam) {
      await addPrograms(steam);
      const env = await startDisplay(steam.box, steam.box.path(authority));
      return { env, script: "./xprop -root >/dev/null; echo $DISPLAY", stdout: `${env.DISPLAY}\n` };
    },
  })),
  {
    title: "the XDG directories are on another disk, and Steam's layer is still in ~/.local/share",
    needs: [programs],
    async arrange(steam) {
      const { box } = steam;
      await addPrograms(steam);
      addLayer(box, "VK_LAYER_steam", await loudLibrary(box, `${steam.root}/ubuntu12_64/layer.so`, "layer"));
      box.write("disk/config/MangoHud/MangoHud.conf", "fps\n");
      box.write("disk/data/fonts/moved.ttf", "font\n");
      const env = {
        XDG_CONFIG_HOME: box.path("disk/config"),
        XDG_DATA_HOME: box.path("disk/data"),
        XDG_DATA_DIRS: `${box.home}/.local/share:/usr/share`,
      };
      const script = `cat "$XDG_CONFIG_HOME/MangoHud/MangoHud.conf" "$XDG_DATA_HOME/fonts/moved.ttf"
        ./vulkaninfo --summary 2>&1 | grep -m1 ^loaded`;
      return { env, script, stdout: "fps\nfont\nloaded layer\n" };
    },
  },
  {
    title: "there is no XDG_RUNTIME_DIR, and PULSE_SERVER names a socket in the home",
    needs: [programs],
    async arrange(steam) {
      await addPrograms(steam);
      const env = {
        XDG_RUNTIME_DIR: undefined,
        PULSE_SERVER: `unix:${await serveName(steam.box, "home/sound/pulse")}`,
      };
      return { env, script: './dial "${PULSE_SERVER#unix:}"', stdout: "home/sound/pulse" };
    },
  },
  {
    title: "a controller that is plugged in after the launch appears",
    arrange(steam) {
      const devices = steam.box.mkdir("devices");
      const before = afterMounting(`for name in null zero random urandom tty; do
          touch ${devices}/$name; mount --bind /dev/$name ${devices}/$name
        done; mkdir -p ${devices}/shm ${devices}/pts; ln -sfn /proc/self/fd ${devices}/fd; mount --rbind ${devices} /dev`);
      const script = "test ! -e /dev/input; echo ready; until test -e plugged; do sleep 0.05; done; ls /dev/input";
      async function act(way) {
        const game = startOn(steam, way, { before, script });
        await Promise.race([game.printed("ready"), game.exited]);
        const made = [steam.box.write("devices/input/js0", ""), steam.box.write(`${steam.game}/plugged`, "")];
        const result = await game.result;
        for (const path of [...made, `${devices}/input`]) rmSync(path, { recursive: true });
        return result;
      }
      return { act, stdout: "ready\njs0\n" };
    },
  },
]);
