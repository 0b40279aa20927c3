import { expect, test } from "bun:test";
import { sandbox } from "../support/sandbox.ts";
import { linesOf, outputOf, variablesOf } from "./support.ts";

test("the command's output and exit status are kept", async () => {
  await using box = sandbox();

  const run = await box.vessel(["adverb", "--", "sh", "-c", "cat; echo err >&2; exit 7"], { input: "in" });

  expect(run).toMatchObject({ status: 7, stdout: "in", stderr: "err\n" });
});

test.each([
  [[], 64, "No command was given"],
  [["--subreper", "true"], 64, "Did you mean --subreaper?"],
  [["echo", "-n", "hi"], 64, 'put "--" before the command'],
  [["--fd=three", "true"], 64, "whole number"],
  [["--assign-fd=3", "true"], 64, "TARGET=SOURCE"],
  [["--env=NAME", "true"], 64, "NAME=VALUE"],
  [["--terminate-timeout=soon", "true"], 64, "number of seconds"],
  [["--shell=always", "true"], 64, "none, after, fail or instead"],
  [["--ld-preload=a.so:abi=mips-linux-gnu", "true"], 64, "i386-linux-gnu"],
  [["--ld-audit=a.so:colour=red", "true"], 64, "abi= or arch="],
  [["--add-ld.so-path=lib", "true"], 64, "absolute path"],
  [["--add-ld.so-path=/a\nb", "true"], 64, "a tab or a newline"],
  [["--fd=77", "true"], 69, "it is not open"],
  [["--assign-fd=1=77", "true"], 69, "it is not open"],
  [["--lock-file=absent", "true"], 69, "it does not exist"],
  [["--shell=after", "--terminal=none", "true"], 69, "it needs a terminal"],
  [["--terminal=tty", "true"], 69, "controlling terminal"],
  [["no-such-command"], 127, "there is no such command"],
  [["/etc/passwd"], 126, "not an executable file"],
  [["--", "sh", "-c", "kill -USR2 $$"], 140, ""],
])("adverb %j exits with %i", async (words, status, message) => {
  await using box = sandbox();

  const run = await box.vessel(["adverb", ...words]);

  expect(run).toMatchObject({ status, stdout: "" });
  expect(run.stderr).toContain(message);
});

test("a script whose interpreter is missing is told from a missing script", async () => {
  await using box = sandbox();
  box.write("game/start", "#!/no/such/shell\n", 0o755);

  expect((await box.vessel(["adverb", "./start"])).stderr).toContain("its interpreter does not exist");
});

test("--assign-fd renumbers descriptors, even in a swap", async () => {
  await using box = sandbox();
  const script = "cat <&3; cat <&4; cat; ls /proc/$$/fd";

  const run = box.sh(`vessel adverb --assign-fd={3=4,4=3,0=9} -- sh -c '${script}' 3<<<a 4<<<b 9<<<c`);

  expect(await linesOf(run)).toEqual(["b", "a", "c", "0", "1", "2", "3", "4"]);
});

test("the adverb keeps no copy of what it passes on, so a reader sees the end while the command runs", async () => {
  await using box = sandbox();

  const child = box.start(
    ["bash", "-c", "vessel adverb --pass-fd=7 -- sh -c 'exec >&- 7>&-; read x' 7>&1 | (cat; echo end)"],
    {
      input: "open",
    },
  );

  await child.printed("end");
  expect(child.isRunning).toBe(true);
});

test("the last option about a variable wins", async () => {
  await using box = sandbox();
  const env = { A: "old", B: "old", C: "old", GAME_1: "old", GAME_2: "old" };
  const edits = [
    ...["--env=A=1", "--env", "A=x=y", "--unset-env=B", "--env=C=new", "--inherit-env=C", "--unset-env=D", "--env=D="],
    ...["--env=GAME_1=new", "--unset-env=GAME_2", "--env=GAME_3=new", "--inherit-env-matching=GAME_*"],
  ];

  const variables = await variablesOf(box, ["vessel", "adverb", ...edits], { env });

  expect(variables).toEqual({ ...box.env, A: "x=y", C: "old", D: "", GAME_1: "old", GAME_2: "old" });
});

test("--clear-env leaves only what other options set, and the command is still found", async () => {
  await using box = sandbox();

  expect(await outputOf(box.vessel(["adverb", "--env=A=1", "--clear-env", "env"]))).toBe("A=1\n");
});

test("--env-fd reads variables that end in NUL, and refuses anything else", async () => {
  await using box = sandbox();
  const reading = (source) => box.sh(`vessel adverb --clear-env --env=A=0 --env-fd=5 env 5< <(${source})`);

  expect(await outputOf(reading(String.raw`printf 'A=1\0B=two\nlines\0'`))).toBe("A=1\nB=two\nlines\n");
  expect(await reading("printf nonsense")).toMatchObject({ status: 69, stderr: expect.stringContaining("NAME=VALUE") });
  expect(await reading("yes")).toMatchObject({ status: 69, stderr: expect.stringContaining("too large") });
});

test("--dry-run prints the plan, and neither locks nor runs anything", async () => {
  await using box = sandbox();

  const plan = await outputOf(box.vessel(["adverb", "--dry-run", "--create", "--lock-file=lock", "touch", "ran"]));

  expect(plan).toContain("argv=[touch ran]");
  expect(box.list("game")).toEqual([]);
});
