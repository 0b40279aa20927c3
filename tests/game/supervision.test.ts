// Signals, descendants and timeouts, which adverb and wrap leave to the same supervisor.
import { describe, expect, test } from "bun:test";
import { readFileSync, readlinkSync } from "node:fs";
import { until } from "../support/child.ts";
import * as needs from "../support/needs.ts";
import { containers, gameBox, holdLock, processesIn, RUNTIME, startIdle, wrap } from "./support.ts";

const containerTest = needs.testNeeding(containers);
const STUBBORN = `trap '' TERM INT HUP; spawn() { while :; do (setsid sleep 600 &); sleep 0.01; done; }`;

function stateOf(pid) {
  return /^State:\t(.)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];
}

function nothingRemains(box) {
  return until(() => processesIn(box.cwd).length === 0, "the last process to end");
}

for (const [name, test, command] of [
  ["adverb", needs.testNeeding(), ["adverb", "--subreaper"]],
  ["wrap", containerTest, ["wrap"]],
]) {
  const start = (box, flags, script) =>
    box.start([box.executable, ...command, ...flags, "--", "sh", "-c", script], { input: "open" });

  describe(name, () => {
    test("each of the six signals is passed on", async () => {
      await using box = gameBox();
      const signals = ["HUP", "INT", "QUIT", "TERM", "USR1", "USR2"];
      const traps = signals.map((signal) => `trap 'echo ${signal}' ${signal};`).join(" ");
      const child = start(box, [], `${traps} echo ready; while :; do sleep 0.01; done`);
      await child.printed("ready");

      for (const signal of signals) {
        child.kill(`SIG${signal}`);
        await child.printed(signal);
      }

      expect(child.stdout).toBe(["ready", ...signals, ""].join("\n"));
    });

    test("a game that traps INT or TERM and exits 42 gives 42, whether we or our group are signalled", async () => {
      for (const signal of ["INT", "TERM"]) {
        for (const send of ["kill", "killGroup"]) {
          await using box = gameBox();
          const child = start(box, [], `trap 'exit 42' ${signal}; echo ready; while :; do sleep 0.01; done`);
          await child.printed("ready");

          child[send](`SIG${signal}`);

          expect((await child.result).status).toBe(42);
        }
      }
    });

    test("a daemon is waited for, and the status is still the game's", async () => {
      await using box = gameBox();
      const child = start(box, [], "exec 3<&0; (setsid cat <&3 &); echo $$; exit 7");
      await child.printed("\n");
      await until(() => !box.exists(`/proc/${Number(child.stdout)}`));

      child.stdin.write("alive");
      await child.printed("alive");
      expect(child.isRunning).toBe(true);
      child.stdin.end();

      expect((await child.result).status).toBe(7);
    });

    test("with the game gone, SIGTERM ends the wait and the daemon", async () => {
      await using box = gameBox();
      const child = start(box, [], "setsid sleep 600 & echo $$");
      await child.printed("\n");
      await until(() => !box.exists(`/proc/${Number(child.stdout)}`) && stateOf(child.pid) === "S");

      child.kill("SIGTERM");

      expect((await child.result).status).toBe(143);
      await nothingRemains(box);
    });

    test("a timeout asks first, also a descendant that is stopped", async () => {
      await using box = gameBox();
      const daemon = `sh -c 'trap "echo asked; exit" TERM; kill -STOP $$; sleep 600' &`;
      const script = `${daemon} until grep -q stopped /proc/$!/status; do sleep 0.01; done; exit 7`;

      expect(await start(box, ["--terminate-timeout=600"], script).result).toMatchObject({
        status: 7,
        stdout: "asked\n",
      });
    });

    test("a timeout ends descendants that fork and ignore signals", async () => {
      for (const timeout of ["0", "0.2"]) {
        await using box = gameBox();

        const child = start(box, [`--terminate-timeout=${timeout}`], `${STUBBORN}; spawn & spawn & sleep 0.1; exit 7`);

        expect((await child.result).status).toBe(7);
        expect(processesIn(box.cwd)).toEqual([]);
      }
    });

    test("the idle timeout lets descendants finish, and a negative timeout never signals them", async () => {
      await using box = gameBox();

      for (const flags of [["--terminate-timeout=0", "--terminate-idle-timeout=600"], ["--terminate-timeout=-1"]]) {
        expect((await start(box, flags, "(sleep 0.2; echo saved) &").result).stdout).toBe("saved\n");
      }
    });
  });
}

test("without --subreaper the adverb does not wait for a daemon", async () => {
  await using box = gameBox();
  const flags = ["--subreaper", "--no-subreaper"];
  const child = box.start(["vessel", "adverb", ...flags, "--", "sh", "-c", "sleep 600 & echo $!"]);

  await child.exited;
  await child.printed("\n");

  expect(processesIn(box.cwd)).toEqual([Number(child.stdout)]);
  process.kill(Number(child.stdout));
});

test("--exit-with-parent passes the parent's death on as SIGTERM", async () => {
  await using box = gameBox();
  const game = `trap "echo asked; exit" TERM; echo ready; while :; do sleep 0.01; done`;
  const parent = box.start(["sh", "-c", `vessel adverb --exit-with-parent -- sh -c '${game}' & wait`]);
  await parent.printed("ready");

  parent.kill("SIGKILL");

  expect((await parent.result).stdout).toBe("ready\nasked\n");
});

test("--exit-with-parent notices a parent that died during the wait for a lock", async () => {
  await using box = gameBox();
  const holder = await holdLock(box, ["--create", "--write", "--lock-file=lock"]);
  const adverb = "vessel adverb --verbose --exit-with-parent --wait --lock-file=lock echo orphan";
  const parent = box.start(["sh", "-c", `${adverb} & wait`]);
  await until(() => parent.stderr.includes("Waiting"));

  parent.kill("SIGKILL");
  await parent.exited;
  await holder.release();

  expect((await parent.result).stdout).toBe("");
});

containerTest("the game ends when wrap is killed", async () => {
  for (const flags of [[], ["--unshare-pid"]]) {
    await using box = gameBox();
    const child = box.start(["vessel", "wrap", ...flags, "--", "sh", "-c", "echo ready; exec sleep 600"]);
    await child.printed("ready");

    child.kill("SIGKILL");

    expect(await nothingRemains(box)).toBe(true);
  }
});

containerTest("with a timeout, descendants end too when wrap is killed", async () => {
  await using box = gameBox();
  const script = "setsid sleep 600 & echo ready; exec sleep 600";
  const child = box.start(["vessel", "wrap", "--terminate-timeout=0.1", "--", "sh", "-c", script]);
  await child.printed("ready");

  child.kill("SIGKILL");

  expect(await nothingRemains(box)).toBe(true);
});

containerTest("--share-pid overrules the variable", async () => {
  await using box = gameBox();
  const pidWith = async (...flags) =>
    (await wrap(box, flags, "echo $$", { env: { PRESSURE_VESSEL_SHARE_PID: "0" } })).stdout;

  expect(await pidWith()).toBe("2\n");
  expect(await pidWith("--share-pid")).not.toBe("2\n");
});

containerTest("--unshare-pid hides other processes, warns, and keeps the status", async () => {
  await using box = gameBox();

  const run = await box.vessel(["wrap", "--unshare-pid", "--", "sh", "-c", "echo /proc/[0-9]*; exit 7"]);

  expect(run).toMatchObject({
    status: 7,
    stdout: "/proc/1 /proc/2\n",
    stderr: expect.stringContaining("--unshare-pid"),
  });
});

containerTest(
  "while a game runs, all that is left of us is a sealed helper of under 1 MB that never wakes",
  async () => {
    for (const words of [["adverb", "--subreaper"], ["wrap"], ["wrap", RUNTIME]]) {
      await using box = gameBox();
      const { pid } = await startIdle(box, [box.executable, ...words]);
      const read = (name) => readFileSync(`/proc/${pid}/${name}`, "utf8");
      await until(() => stateOf(pid) === "S");
      const switches = read("status").match(/ctxt_switches.*/g);

      await Bun.sleep(300);

      expect(processesIn(box.cwd)).toHaveLength(2);
      expect(readlinkSync(`/proc/${pid}/exe`)).toStartWith("/memfd:vessel");
      expect(Number(/^Pss: +(\d+) kB/m.exec(read("smaps_rollup"))[1])).toBeLessThan(1000);
      expect(read("status").match(/ctxt_switches.*/g)).toEqual(switches);
    }
  },
);
