// A launch that fails without a terminal tells the desktop, where Debian's dunst shows it.
import { expect } from "bun:test";
import { afterMounting, gameBox, onTerminal, refusing, startSessionBus } from "../game/support.ts";
import { until } from "../support/child.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { layOutSteam } from "./steam.ts";

const test = needs.testNeeding(
  needs.userNamespaces,
  xServer,
  needs.program("dunst", "gdbus", "dbus-daemon", "gcc", "script"),
);

/** Returns a function that gives the bodies of the notifications so far. */
async function startDesktop(box) {
  layOutSteam(box);
  Object.assign(box.env, await startDisplay(box), { SteamAppId: "440" });
  box.env.DBUS_SESSION_BUS_ADDRESS = `unix:path=${box.path("run/bus")}`;
  await startSessionBus(box);
  const dunst = box.start([
    "stdbuf",
    "-oL",
    "dunst",
    "-print",
    "-config",
    box.write("dunstrc", "[global]\nmarkup = full\n"),
  ]);
  await box.run(["gdbus", "wait", "--session", "--timeout=60", "org.freedesktop.Notifications"]);
  return () =>
    [...dunst.stdout.matchAll(/summary: '(.* did not start)'\n\s*body: '([\s\S]*?)'\n\s*icon/g)].map((match) =>
      match.slice(1).join(": "),
    );
}

test("each kind of failed start is shown once with its cause, and a game's own failure is not", async () => {
  await using box = gameBox();
  const shown = await startDesktop(box);
  const noNamespaces = await refusing(box, "unshare", "EPERM");
  const disk = box.mkdir("work/disk");
  const noexec = afterMounting(`mount -t tmpfs -o noexec none ${disk}; cp /bin/true ${disk}/game`);
  const failures = [
    [[...noexec, box.executable, "run", "env", `${disk}/game`], "which is mounted noexec"],
    [[box.executable, "run", "--ofline", "true"], "Did you mean --offline?"],
    [[box.executable, "run", "--mod=/no/<b>&", "true"], '"/no/&lt;b&gt;&amp;": it does not exist'],
    [[...noNamespaces, box.executable, "run", "true"], "user namespaces"],
    [[box.executable, "run", "./nothing"], 'Cannot run "./nothing"'],
    [[box.executable, "run", "sh", "-c", "no-such-program"], "no-such-program: not found"],
  ];

  await box.vessel(["run", "sh", "-c", "echo crashed >&2; exit 1"]);
  await onTerminal(box, "vessel run ./nothing").result;
  for (const [index, [argv, cause]] of failures.entries()) {
    await box.run(argv);
    await until(() => shown().length > index, cause);
    expect(shown()).toHaveLength(index + 1);
    expect(shown()[index]).toStartWith("Team Fortress 2 did not start: ");
    expect(shown()[index]).toContain(cause);
    expect(shown()[index]).toEndWith("logs/440.log");
  }
});
