// Debian 12's dbus-send needs a private version of its libdbus, and Debian 13's GameMode brings another libdbus.
import { expect } from "bun:test";
import { compile, gameBox } from "../game/support.ts";
import * as needs from "../support/needs.ts";
import { onTrixie, trixie } from "../support/trixie.ts";
import { buildProbe, LIB } from "./stand-ins.ts";

const test = needs.testNeeding(trixie, needs.tree(needs.BOOKWORM), needs.program("gcc"));
const SCRIPT = "./probe libgamemode.so.0 libdbus-1.so.3; dbus-uuidgen | wc -c; dbus-send 2>&1 | cut -c-16";

async function play(box, preload) {
  buildProbe(box);
  const host = onTrixie(box, "--ro-bind", needs.BOOKWORM, needs.BOOKWORM);
  const preloads = ["libgamemodeauto.so.0", ...preload].map((path) => `--ld-preload=${path}`);
  const words = [box.executable, "wrap", `--runtime=${needs.BOOKWORM}`, ...preloads];
  const run = await box.run([...host, ...words, "--", "sh", "-c", `unset LD_PRELOAD; ${SCRIPT}`]);
  // GameMode gets as far as calling libdbus, and the box has no bus.
  expect(run.stderr).toMatch(/^(gamemode.*: Could not connect to bus.*\n)+$/i);
  return run.stdout.split("\n");
}

test("the runtime keeps a library for its private users where that is enough for GameMode", async () => {
  await using box = gameBox();

  const [client, dbus, ...tools] = await play(box, []);

  expect(client).toStartWith(`/run/host${LIB}/libgamemode.so`);
  expect(dbus).toStartWith(`${LIB}/libdbus-1.so`);
  expect(tools).toEqual(["33", "Usage: dbus-send", ""]);
});

test("the private users come from the provider too where a module needs its copy", async () => {
  await using box = gameBox();
  const source = "void _dbus_strdup(void); void use(void) { _dbus_strdup(); }";
  const library = ["-x", "none", `${needs.TRIXIE}${LIB}/libdbus-1.so.3`];
  const module = await compile(box, "module.so", source, "-shared", "-fPIC", ...library);

  const [, dbus, ...tools] = await play(box, [module]);

  expect(dbus).toStartWith(`/run/host${LIB}/libdbus-1.so`);
  expect(tools).toEqual(["33", "Usage: dbus-send", ""]);
});
