// The command inherits nothing from the JavaScript runtime that planned it.
import { describe, expect, test } from "bun:test";
import * as needs from "../support/needs.ts";
import { compile, compiler, containers, gameBox, linesOf, outputOf, RUNTIME } from "./support.ts";

const COMMANDS = [
  ["adverb", undefined],
  ["wrap", containers],
  [`wrap ${RUNTIME}`, containers],
];

for (const [command, need] of COMMANDS) {
  const test = needs.testNeeding(need);
  const vessel = `vessel ${command}`;

  describe(command.replace(RUNTIME, "with a runtime"), () => {
    test("any byte but NUL survives in an argument and in a variable", async () => {
      await using box = gameBox();
      const bytes = Buffer.from(Array.from({ length: 255 }, (_, index) => index + 1));
      box.write("game/bytes", bytes);

      const script = `x=$(cat bytes); LC_ALL=C X=$x ${vessel} -- sh -c 'printf %s "$1" "$X"' sh "$x"`;

      expect((await box.sh(script)).bytes).toEqual(Buffer.concat([bytes, bytes]));
    });

    test("the descriptors that were asked for are passed, and no others", async () => {
      await using box = gameBox();
      const passing = `${vessel} --pass-fd=3 --pass-fd 40 -- sh -c 'ls /proc/$$/fd; cat <&3; cat /dev/fd/40'`;

      const lines = await linesOf(box.sh(`${passing} 3<<<three 4</dev/null 40<<<forty 41</dev/null`));

      expect(lines).toEqual(["0", "1", "2", "3", "40", "three", "forty"]);
      expect(await linesOf(box.sh(`${vessel} -- sh -c 'ls /proc/$$/fd' 3</dev/null 9</dev/null`))).toHaveLength(3);
    });

    test("a descriptor of the runtime's own cannot be passed by mistake", async () => {
      await using box = gameBox();

      for (const fd of [3, 4, 5]) {
        expect((await box.sh(`${vessel} --pass-fd=${fd} -- true`)).stderr).toContain(`descriptor ${fd} for --pass-fd`);
      }
    });

    test("no signal is ignored or blocked", async () => {
      await using box = gameBox();

      const script = `env --ignore-signal=HUP --block-signal=USR1 ${vessel} -- grep -E 'Sig(Blk|Ign)' /proc/self/status`;

      expect(await linesOf(box.sh(script))).toEqual(["SigBlk:\t0000000000000000", "SigIgn:\t0000000000000000"]);
    });

    test("limits, the umask and the state of standard input and output are the caller's", async () => {
      await using box = gameBox();
      const files = "/proc/self/{limits,oom_score_adj,timerslack_ns,personality,coredump_filter}";
      const report = `cat ${files}; umask; grep THP /proc/self/status; grep flags /proc/self/fdinfo/[01]`;

      const [inside, outside] = await Promise.all(
        [`${vessel} --`, ""].map((start) =>
          outputOf(box.sh(`ulimit -Sn 700; umask 027; ${start} bash -c '${report}'; :`)),
        ),
      );

      expect(inside).toMatch(/Max open files +700 /);
      expect(inside).toBe(outside);
    });

    test("neither .env nor bunfig.toml is read from the game's directory", async () => {
      await using box = gameBox();
      box.write("game/.env", "FROM_FILE=1\n");
      box.write("game/bunfig.toml", 'preload = ["./intruder.js"]\n');
      box.write("game/intruder.js", 'console.log("intruder");\n');

      expect(await outputOf(box.sh(`${vessel} -- sh -c 'echo "[$FROM_FILE]"'`))).toBe("[]\n");
    });

    test("standard input reaches the command, and may be closed", async () => {
      await using box = gameBox();

      expect(await outputOf(box.sh(`echo typed | ${vessel} -- cat; ${vessel} -- echo fine <&-`))).toBe("typed\nfine\n");
    });

    needs.testNeeding(need, compiler)("a preload that starts a thread in our process does no harm", async () => {
      await using box = gameBox();
      const source = `#include <pthread.h>
        #include <unistd.h>
        static void *idle(void *unused) { for (;;) pause(); }
        __attribute__((constructor)) static void start(void) { pthread_t t; pthread_create(&t, 0, idle, 0); }`;
      const LD_PRELOAD = await compile(box, "overlay/threads.so", source, "-shared", "-fPIC");

      expect(await outputOf(box.vessel([...command.split(" "), "--", "echo", "ran"], { env: { LD_PRELOAD } }))).toBe(
        "ran\n",
      );
    });
  });
}

test("adverb adds nothing to the environment, and hands on the variables of JavaScript runtimes", async () => {
  await using box = gameBox();
  const env = { NODE_OPTIONS: "--require=/nowhere", BUN_INSPECT_NOTHING: "1", EMPTY: "" };

  expect(await outputOf(box.vessel(["adverb", "env"], { env }))).toBe(await outputOf(box.run(["env"], { env })));
});
