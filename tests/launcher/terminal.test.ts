// The pty bridge, driven through a terminal of the test's own.
import { expect } from "bun:test";
import { testNeeding } from "../support/needs.ts";
import { launcherBox, python } from "./support.ts";

async function atTerminal(script) {
  await using box = launcherBox();
  box.alias("pressure-vessel-launch");
  await box.launcher(undefined, { env: { TERM: "dumb" } });
  return await box.python("terminal", script, { env: { TERM: "vt220" } });
}

testNeeding(python)("the command controls a pty of its own, while ours is raw and afterwards restored", async () => {
  const seen = await atTerminal(`
    t = Terminal().start(f"""exec {LAUNCH} -c 'echo "<$(tty) $TERM $(stty size)>" >/dev/tty; read line; echo "got $line"; exit 4'""")
    name, term, rows, columns = t.expect("<(.*)>").split()
    was_raw = t.is_raw()
    t.type("typo\\x7f\\x7f\\x7fext\\r")
    result([name != os.ttyname(t.slave), term, rows, columns, was_raw, t.expect("got .*\\n"), t.wait(), t.is_restored()])`);

  expect(seen).toEqual([true, "vt220", "30", "100", true, "got text\r\n", 4, true]);
});

testNeeding(python)("a change of size, Ctrl-C and signals to the client reach the command", async () => {
  const seen = await atTerminal(`
    traps = 'trap "stty size" WINCH; trap "echo got INT" INT; trap "echo got QUIT; exit 5" QUIT'
    t = Terminal().start(f"exec {LAUNCH} -c 'ulimit -c 0; {traps}; echo ready; while :; do sleep 0.05; done'")
    t.expect("ready")
    t.resize(50, 132)
    t.expect("50 132")
    t.type("\\x03")
    t.expect("got INT")
    os.kill(t.pid, signal.SIGINT)
    echoed = t.expect(r"\\^C")
    t.expect("got INT")
    os.kill(t.pid, signal.SIGQUIT)
    result([echoed, t.expect("got QUIT"), t.wait()])`);

  expect(seen).toEqual(["^C", "got QUIT", 5]);
});

testNeeding(python)("a remote shell has job control", async () => {
  const status = await atTerminal(`
    t = Terminal().start(f"exec {LAUNCH} --env=PS1='far> ' -- bash --norc")
    t.expect("far> ")
    t.type("sh -c 'echo $((6*7)); exec cat'\\r")
    t.expect("42")
    t.type("\\x1a")
    t.expect("Stopped")
    t.type("kill -9 %1; wait; exit 8; exit 8\\rexit 8\\r")
    result(t.wait())`);

  expect(status).toBe(8);
});

testNeeding(python)("a suspended client gives the terminal back, and takes it again", async () => {
  const seen = await atTerminal(`
    t = Terminal().shell()
    t.type(f"{LAUNCH} -c 'echo $((6*7)); read line; echo got $line'\\n")
    t.expect("42\\r")
    os.killpg(os.tcgetpgrp(t.master), signal.SIGTSTP)
    t.expect("Stopped")
    was_restored = t.is_restored()
    t.type("fg\\n")
    until(t.is_raw)
    t.type("again\\r")
    result([was_restored, t.expect("got again")])`);

  expect(seen).toEqual([true, "got again"]);
});

testNeeding(python)("in the background the command prints, and gets the keyboard only in the foreground", async () => {
  const seen = await atTerminal(`
    t = Terminal().shell()
    t.type(f"{LAUNCH} -c 'echo $((6*7)); read line; echo got $line' &\\n")
    t.expect("42\\r")
    t.type("echo shell $((1+1))\\n")
    t.expect("shell 2")
    was_raw = t.is_raw()
    t.type("fg\\n")
    until(lambda: os.tcgetpgrp(t.master) != t.pid)
    t.type("keys\\n")
    result([was_raw, t.expect("got keys")])`);

  expect(seen).toEqual([false, "got keys"]);
});

testNeeding(python)("a terminal for errors alone stays cooked, and Ctrl-C still interrupts", async () => {
  const seen = await atTerminal(`
    t = Terminal().start(f"exec {LAUNCH} -c 'echo ready >&2; exec sleep 1000' </dev/null >/dev/null")
    line, was_raw = t.expect("ready.*\\n"), t.is_raw()
    t.type("\\x03")
    result([line, was_raw, t.wait()])`);

  expect(seen).toEqual(["ready\r\n", false, 130]);
});

testNeeding(python)("each distinct terminal gets a pty, and all output arrives before the exit", async () => {
  const seen = await atTerminal(`
    other = Terminal()
    fd = other.slave
    script = f"readlink /dev/fd/0 /dev/fd/2 /dev/fd/{fd} | xargs echo; echo elsewhere >/dev/fd/{fd}; seq 20000"
    t = Terminal().start(f"exec {LAUNCH} --forward-fd={fd} -c '{script}' 2>/dev/tty", pass_fd=fd)
    first, second, third = t.expect("/dev.*\\n").split()
    t.expect("\\n20000\\r\\n")
    result([first == second, third not in (first, os.ttyname(fd)), other.expect("elsewhere"), t.wait()])`);

  expect(seen).toEqual([true, true, "elsewhere", 0]);
});

testNeeding(python)("even SIGKILL leaves the terminal as it was", async () => {
  const wasRaw = await atTerminal(`
    t = Terminal().start(f"{LAUNCH} -c 'echo ready; cat' <&0 & echo pid $!.; wait; exec sleep 1000")
    pid = int(t.expect(r"pid (\\d+)\\."))
    until(t.is_raw)
    was_raw = t.is_raw()
    os.kill(pid, signal.SIGKILL)
    until(t.is_restored)
    result(was_raw)`);

  expect(wasRaw).toBe(true);
});

testNeeding(python)("under the old name the terminal is passed as it is", async () => {
  const [seen, own] = await atTerminal(`
    t = Terminal().start("pressure-vessel-launch --socket=$SOCKET -c 'echo $(tty) $TERM'")
    result([t.expect("(.*)\\r\\n"), os.ttyname(t.slave)])`);

  expect(seen).toBe(`${own} dumb`);
});
