import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { until } from "../support/child.ts";
import { ANY_ROOT, ANYONE, EVERYONE, hostTest, SINGLE_ID } from "./host.ts";
import { Terminal } from "./terminal.ts";

const BOTH = [ANY_ROOT, SINGLE_ID];
const WAIT = "echo running; while :; do sleep 1 & wait; done";
const CTRL_C = "\x03";
const CTRL_BRACKET = "\x1d";

const spawnWords = (host, flags, script) => ["vessel", "spawn", "-D", host.tree, ...flags, "sh", "-c", script];
const onTerminal = (host, flags, script, env) => new Terminal(host, spawnWords(host, flags, script), { env });

hostTest(ANYONE, "on a terminal the console is interactive, on a pty of the container's own", async (host) => {
  const script = 'tty; readlink /dev/console; echo -n "name? " >/dev/tty; read name; echo "hello $name"; exit 5';
  using terminal = onTerminal(host, [], script);
  await terminal.shows("name? ");
  expect(terminal.modes).not.toBe(terminal.originalModes);

  terminal.type("world\r");

  expect((await terminal.program.result).status).toBe(5);
  expect(terminal.shown).toMatch(/Ctrl-\].*\/dev\/pts\/0\r\npts\/0\r\nname\? world\r\nhello world\r\n/s);
  expect(terminal.modes).toBe(terminal.originalModes);
});

hostTest(BOTH, "Ctrl-C reaches the command, and not us", async (host) => {
  using terminal = onTerminal(host, ["--console=interactive", "-a"], `trap 'exit 42' INT; ${WAIT}`);
  await terminal.shows("running");

  terminal.type(CTRL_C);

  expect((await terminal.program.result).status).toBe(42);
});

hostTest(BOTH, "the window's size is copied at the start and at each change", async (host) => {
  using terminal = onTerminal(host, [], `stty size; trap 'stty size; exit' WINCH; ${WAIT}`);
  await terminal.shows("30 100\r\nrunning");

  terminal.resize(50, 132);

  await terminal.program.result;
  expect(terminal.shown).toContain("50 132");
});

hostTest(BOTH, "Ctrl-] three times in a row kills the container", async (host) => {
  using terminal = onTerminal(host, [], `echo ready; read line; ${WAIT}`);
  await terminal.shows("ready");
  terminal.type(`${CTRL_BRACKET.repeat(2)}x${CTRL_BRACKET}\r`);
  await terminal.shows("running");

  terminal.type(CTRL_BRACKET.repeat(3));

  expect((await terminal.program.result).status).toBe(1);
  expect(terminal.shown).toContain("terminated by signal KILL");
  expect(terminal.modes).toBe(terminal.originalModes);
});

for (const signal of ["SIGTERM", "SIGHUP", "SIGKILL"]) {
  hostTest(BOTH, `the terminal is restored after ${signal}`, async (host) => {
    const shell = ["sh", "-c", 'exec 3<&0; "$@" <&3 & echo "pid $!."; exec sleep 1000', "sh"];
    using terminal = new Terminal(host, [...shell, ...spawnWords(host, ["--background=44"], WAIT)]);
    await terminal.shows("running");
    expect(terminal.modes).not.toBe(terminal.originalModes);

    process.kill(Number(/pid (\d+)\./.exec(terminal.shown)[1]), signal);

    await terminal.shows("\x1b[0m");
    expect(terminal.modes).toBe(terminal.originalModes);
    await until(async () => (await host.inside([], "true")).status === 0 && host.leftovers().length === 0);
  });
}

hostTest(BOTH, "closing the terminal ends the container", async (host) => {
  using terminal = onTerminal(host, ["--kill-signal=USR1"], `trap 'exit 42' USR1; ${WAIT}`);
  await terminal.shows("running");

  terminal.hangUp();

  expect((await terminal.program.result).status).toBe(42);
});

hostTest(
  SINGLE_ID,
  "--background tints the terminal through every reset, and the title names the machine",
  async (host) => {
    const script = "printf 'a\\033[0mb\\033[38;5;0mc\\033[42md\\033[me\\n'";
    using tinted = onTerminal(host, ["-q", "--background=44"], script, { TERM: "xterm" });
    await tinted.program.result;
    using plain = onTerminal(host, ["-q", "--background="], "echo text", { TERM: "dumb" });
    await plain.program.result;

    expect(tinted.shown.replaceAll("\x1b", "^").replace(/ on [^^]*/, "")).toBe(
      "^[22;2t^]2;Container small^[44m^[Ja^[0m^[44mb^[38;5;0mc^[42md^[m^[44me\r\n^[0m^[J^[23;2t",
    );
    expect(plain.shown).toBe("text\r\n");
  },
);

hostTest(SINGLE_ID, "by default a terminal that tells its colour gets a blue as dark", async (host) => {
  using terminal = onTerminal(host, ["-q"], "echo text", { TERM: "xterm", COLORTERM: "truecolor" });
  await terminal.shows("\x1b]11;?");

  terminal.type("\x1b]11;rgb:0000/0000/0000\x1b\\\x1b[?62c");

  await terminal.program.result;
  expect(terminal.shown).toContain("\x1b[48;2;19;38;77m");
});

hostTest(BOTH, "a read-only console reads nothing, and a passive one shows nothing", async (host) => {
  using terminal = onTerminal(host, ["--console=read-only"], 'echo ready; read -t 0.3 line; echo "got [$line]"');
  await terminal.shows("ready");
  expect(terminal.modes).toBe(terminal.originalModes);
  terminal.type("typed\r");
  await terminal.program.result;
  expect(terminal.shown).toContain("got []");

  const passive = await host.run(spawnWords(host, ["-q", "--console=passive"], "test -t 1 && seq 100000"));
  expect(passive).toMatchObject({ status: 0, stdout: "", stderr: "" });
});

hostTest(BOTH, "off a terminal, all output arrives merged, and ignored input gets a hint", async (host) => {
  const lines = Array.from({ length: 100_000 }, (_, index) => `${index + 1}\r\n`).join("");

  const run = await host.run(spawnWords(host, [], "seq 100000; echo -n error >&2"), { input: "data" });

  expect(run.stdout).toBe(`${lines}error\n`);
  expect(run.stderr).toContain("--pipe");
  expect(await host.run(spawnWords(host, ["-q"], "echo -n bare"), { input: "" })).toMatchObject({
    stdout: "bare",
    stderr: "",
  });
});

hostTest(SINGLE_ID, "the container ends when nobody reads its console any more", async (host) => {
  const run = await host.sh('set -o pipefail; "$@" | head -1; echo $?', {
    args: spawnWords(host, ["-q"], "yes"),
  });

  expect(run.stdout).toBe("y\r\n1\n");
});

hostTest(ANYONE, "a pipe carries every byte, a separate standard error and the status", async (host) => {
  const input = randomBytes(1 << 20);

  for (const flag of ["-P", "--pipe", "--console=pipe", "--console=autopipe"]) {
    const run = await host.run(spawnWords(host, [flag], "cat; ls /dev/console >&2; exit 9"), { input });

    expect(run.bytes.equals(input)).toBe(true);
    expect(run).toMatchObject({ status: 9, stderr: "ls: /dev/console: No such file or directory\n" });
  }
});

hostTest(SINGLE_ID, "autopipe is interactive on a terminal", async (host) => {
  using terminal = onTerminal(host, ["-q", "--console=autopipe"], "tty");
  await terminal.program.result;

  expect(terminal.shown).toBe("/dev/pts/0\r\n");
});

hostTest(EVERYONE, "the console belongs to the user that the command runs as", async (host) => {
  const run = await host.run(spawnWords(host, ["-q", "-U", "-u", "alice"], "echo mine >/dev/console"));

  expect(run).toMatchObject({ status: 0, stdout: "mine\r\n" });
});

hostTest(BOTH, "--pipe does not let the container type into the caller's terminal", async (host) => {
  const [ioctl, TIOCSTI] = [16, 0x5412];
  const attempts = [TIOCSTI, 2 ** 32 + TIOCSTI].map((request) => `probe call ${ioctl} 0 ${request} x`);
  using terminal = onTerminal(host, ["-P"], attempts.join("; "));
  await terminal.program.result;

  expect(terminal.shown).toBe("EPERM\r\nEPERM\r\n");
});
