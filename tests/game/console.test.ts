// Shells and terminals, on a real pty and in a real xterm.
import { expect } from "bun:test";
import { until } from "../support/child.ts";
import { startDisplay, xServer } from "../support/display.ts";
import * as needs from "../support/needs.ts";
import { compile, compiler, containers, gameBox, onTerminal, outputOf, RUNTIME } from "./support.ts";

const test = needs.testNeeding(containers, needs.program("script"));
const xtermTest = needs.testNeeding(containers, xServer, needs.program("xterm", "xdotool"));
const PROMPT = "ready>";

/** A game that counts its runs in the file "runs", and exits with its argument. */
function addGame(box) {
  box.write("game/game", '#!/bin/sh\necho "run $2" >>runs\nexit "$1"\n', 0o755);
  box.write("home/.bashrc", `PS1='${PROMPT}'; : >prompted\n`);
}

function runs(box) {
  return box.exists("game/runs") ? box.read("game/runs") : "";
}

for (const [flags, status, before] of [
  ["adverb --terminal=tty --shell=after", 0, 1],
  ["adverb --terminal=tty --shell=fail", 3, 1],
  ["adverb --terminal=tty --shell=instead", 0, 0],
  ["wrap --tty --shell-after", 3, 1],
  ["wrap --tty --shell-fail", 3, 1],
  ["wrap --tty --shell-instead", 0, 0],
  [`wrap ${RUNTIME} --interactive`, 0, 0],
]) {
  test(`${flags} opens a shell on the terminal, in which "$@" runs the game`, async () => {
    await using box = gameBox();
    addGame(box);
    const terminal = onTerminal(box, `vessel ${flags} -- ./game ${status} 'a  $b' </dev/null >/dev/null 2>&1`);

    await terminal.printed(PROMPT);
    expect(runs(box)).toBe("run a  $b\n".repeat(before));
    terminal.stdin.write('"$@"; exit 9\n');

    expect((await terminal.result).status).toBe(9);
    expect(runs(box)).toBe("run a  $b\n".repeat(before + 1));
    expect(terminal.stdout.includes(`ended with status ${status}`)).toBe(before > 0);
    expect(terminal.stdout).not.toContain("no job control");
  });
}

test("--shell=fail opens no shell after a success", async () => {
  await using box = gameBox();
  const env = { PRESSURE_VESSEL_SHELL: "fail", PRESSURE_VESSEL_TERMINAL: "tty" };

  const run = await onTerminal(box, "vessel wrap true", { env }).result;

  expect(run).toMatchObject({ status: 0, stdout: expect.stringContaining("true ended with status 0") });
});

test("--batch cancels the shell and the terminal, and so do empty values", async () => {
  await using box = gameBox();
  const asking = ["--shell=instead", "--terminal=xterm", "echo", "ran"];

  for (const command of ["adverb", "wrap"]) {
    expect(await outputOf(box.vessel([command, "--batch", ...asking]))).toBe("ran\n");
    expect(await outputOf(box.vessel([command, ...asking], { env: { PRESSURE_VESSEL_BATCH: "1" } }))).toBe("ran\n");
    expect(await outputOf(box.vessel([command, ...asking, "--shell=no", "--terminal="]))).toBe("ran\n");
  }
});

test("Ctrl-C reaches the game once", async () => {
  await using box = gameBox();
  const game = `n=0; trap "n=\\$((n+1))" INT; echo ready; while [ $n = 0 ]; do sleep 0.01; done; sleep 0.3; exit $((40+n))`;
  const terminal = onTerminal(box, `exec vessel wrap -- sh -c '${game}'`);
  await terminal.printed("ready");

  terminal.stdin.write("\x03");

  expect((await terminal.result).status).toBe(41);
});

needs.testNeeding(
  containers,
  compiler,
  needs.program("script"),
)("a game cannot type into the caller's terminal", async () => {
  await using box = gameBox();
  // With no byte to type, a request that gets past the filter fails in another way.
  const source = `#include <errno.h>
    #include <stdio.h>
    #include <sys/ioctl.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    static int is_refused(long request) { return syscall(SYS_ioctl, 0, request, NULL) < 0 && errno == EPERM; }
    int main(void) { printf("%d%d%d", is_refused(TIOCSTI), is_refused(1L << 32 | TIOCSTI), is_refused(TIOCLINUX)); }`;
  await compile(box, "game/probe", source);
  const refusals = async (flags) => (await onTerminal(box, `vessel wrap ${flags} ./probe`).result).stdout;

  expect([await refusals(""), await refusals("--devel"), await refusals("--tty")]).toEqual(["111", "000", "000"]);
});

/** With no window manager, keys go to the window under the pointer. */
async function type(box, env, text) {
  await box.run(["xdotool", "search", "--sync", "--onlyvisible", "--class", "xterm", "mousemove", "50", "50"], { env });
  await box.run(["xdotool", "type", `${text}\n`], { env });
}

for (const words of [
  ["adverb", "--shell=instead"],
  ["wrap", RUNTIME, "--xterm"],
]) {
  xtermTest(`${words.join(" ")} opens a shell in an xterm instead of the game`, async () => {
    await using box = gameBox();
    const env = await startDisplay(box);
    addGame(box);
    const child = box.start(["vessel", ...words, "--", "./game", "0", "x"], { env });
    await until(
      () => box.exists("game/prompted"),
      () => child.stderr,
    );
    expect(runs(box)).toBe("");

    await type(box, env, '"$@"; exit');

    expect((await child.result).status).toBe(0);
    expect(runs(box)).toBe("run x\n");
  });
}

xtermTest("--terminal=xterm runs the game in an xterm, which stays until Enter is pressed", async () => {
  await using box = gameBox();
  const env = await startDisplay(box);
  const child = box.start(["vessel", "wrap", "--terminal=xterm", "--", "sh", "-c", "tty >runs"], { env });
  await until(() => runs(box).startsWith("/dev/pts/"));
  expect(child.isRunning).toBe(true);

  await type(box, env, "");

  expect((await child.result).status).toBe(0);
});
