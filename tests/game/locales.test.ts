import { expect } from "bun:test";
import * as needs from "../support/needs.ts";
import { afterMounting, containers, gameBox, NO_GRAPHICS, outputOf, RUNTIME, variablesOf } from "./support.ts";

const NEEDS = [containers, needs.program("strace"), needs.file("/usr/share/i18n/locales/pt_BR")];
const test = needs.testNeeding(...NEEDS);
/** Debian 11 has locale definitions of its own. */
const bullseyeTest = needs.testNeeding(...NEEDS, needs.tree(needs.BULLSEYE));
const BOTH = { LANG: "en_IN", LC_TIME: "pt_BR.UTF-8", PRESSURE_VESSEL_GENERATE_LOCALES: undefined };
const REPORT = [
  "--",
  "sh",
  "-c",
  "locale charmap int_curr_symbol; date -d 2020-01-01 +%B; LANG=en_US.UTF-8 locale int_curr_symbol",
];
const EXPECTED = "UTF-8\nINR \njaneiro\nUSD \n";

/** Words that give a command the box's directory "installed" in place of the machine's locales. */
function withInstalled(box) {
  return afterMounting(`mount --bind ${box.mkdir("installed")} /usr/lib/locale`);
}

/** A locale that is quick to make, and that is told from a generated one by its currency. */
function install(box, ...localedefArguments) {
  const script =
    'sed "s/^int_curr_symbol.*/int_curr_symbol \\"EUR \\"/" /usr/share/i18n/locales/C >source; localedef -c -f ANSI_X3.4-1968 -i ./source "$@"';
  return box.sh(script, { args: localedefArguments });
}

/** Gives the output, the locales that were made, and whether all were started before the first had ended. */
async function traced(box, words, env) {
  const strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-s200", "-e", "execve,exit_group", "-o", box.path("trace")];
  const output = await outputOf(box.run([...withInstalled(box), ...strace, "vessel", ...words], { env }));
  const trace = box.read("trace");
  const starts = [...trace.matchAll(/^(\d+) +execve\("\/usr\/bin\/localedef".*"-i", "(\w+)"/gm)];
  const firstEnd = trace.search(new RegExp(`^${starts[0]?.[1]} +exit_group`, "m"));
  return { output, made: starts.map((match) => match[2]), inParallel: starts.at(-1)?.index < firstEnd };
}

for (const [name, words] of [
  ["adverb", ["adverb", "--generate-locales"]],
  ["wrap", ["wrap", RUNTIME]],
]) {
  test(`${name} makes the missing locales side by side, and its second launch runs no localedef`, async () => {
    await using box = gameBox();

    const first = await traced(box, [...words, ...REPORT], BOTH);
    const second = await traced(box, [...words, ...REPORT], BOTH);

    expect(first).toEqual({ output: EXPECTED, made: ["en_IN", "en_US", "pt_BR"], inParallel: true });
    expect(second).toMatchObject({ output: EXPECTED, made: [] });
  });
}

bullseyeTest(
  "a runtime that keeps its own glibc makes its own locales, one at a time with --single-thread",
  async () => {
    await using box = gameBox();
    const words = ["wrap", RUNTIME, NO_GRAPHICS, "--generate-locales", "--single-thread", "locale", "int_curr_symbol"];

    const run = await traced(box, words, { LANG: "de_DE.iso88591" });

    expect(run).toEqual({ output: "EUR \n", made: ["de_DE", "en_US"], inParallel: false });
  },
);

test("--deterministic and the variables of both options mean one at a time too", async () => {
  for (const [flags, env] of [
    [["--deterministic"]],
    [[], { PRESSURE_VESSEL_DETERMINISTIC: "1" }],
    [[], { PRESSURE_VESSEL_SINGLE_THREAD: "1" }],
  ]) {
    await using box = gameBox();
    await install(box, `${box.mkdir("installed")}/en_US.utf8`);
    const locales = { ...BOTH, LANG: "de_DE.ISO-8859-1", LC_TIME: "pt_BR" };

    const run = await traced(box, ["wrap", RUNTIME, ...flags, "true"], { ...locales, ...env });

    expect(run).toMatchObject({ made: ["de_DE", "pt_BR"], inParallel: false });
  }
});

test("only the missing locale is made, and one in the archive still works beside it", async () => {
  await using box = gameBox();
  box.mkdir("prefix/usr/lib/locale");
  await install(box, `--prefix=${box.path("prefix")}`, "xx_XX");
  await install(box, `${box.mkdir("installed")}/en_US.utf8`);
  await box.run(["cp", box.path("prefix/usr/lib/locale/locale-archive"), box.path("installed")]);
  const words = ["adverb", "--generate-locales", "locale", "int_curr_symbol", "charmap"];

  const complete = await variablesOf(box, ["vessel", ...words.slice(0, 2)], {
    before: withInstalled(box),
    env: { LANG: "xx_XX" },
  });
  const run = await traced(box, words, { LANG: "xx_XX", LC_CTYPE: "pt_BR" });

  expect(complete).not.toHaveProperty("LOCPATH");
  expect(run).toMatchObject({ output: "EUR \nISO-8859-1\n", made: ["pt_BR"] });
});

test("a locale that cannot be made is a warning, and the command still runs", async () => {
  await using box = gameBox();
  await install(box, `${box.mkdir("installed")}/en_US.utf8`);
  const env = { LANG: "tlh_QO.UTF-8", LC_TIME: "../../escape", HOST_LC_ALL: "en_GB.NO-SUCH-CODESET", LC_NAME: "POSIX" };

  const run = await box.run([...withInstalled(box), "vessel", "adverb", "--generate-locales", "echo", "ran"], { env });

  expect(run).toMatchObject({ status: 0, stdout: "ran\n" });
  expect(run.stderr.match(/(?<=warning: Cannot generate the locale ")[^"]*/g).sort()).toEqual([
    env.LC_TIME,
    env.HOST_LC_ALL,
    env.LANG,
  ]);
});

for (const [lack, script] of Object.entries({
  "locale definitions": "mount -t tmpfs none /usr/share/i18n",
  "character maps": "mount -t tmpfs none /usr/share/i18n/charmaps",
  "working localedef": "mount --bind /usr/bin/false /usr/bin/localedef",
  "gconv modules": "mount -t tmpfs none /usr/lib/x86_64-linux-gnu/gconv",
})) {
  bullseyeTest(`the runtime makes up for a host that has no ${lack}`, async () => {
    await using box = gameBox();
    const before = afterMounting(`mount -t tmpfs none /usr/lib/locale; ${script}`);
    const report =
      "locale int_curr_symbol; printf '\\244' | iconv -f ISO-8859-15 -t UTF-8; ls /usr/share/i18n/*/UTF-8*";
    const words = ["vessel", "wrap", RUNTIME, "--generate-locales", "--", "sh", "-c", report];

    const output = await outputOf(box.run([...before, ...words], { env: { LANG: "en_US.UTF-8" } }));

    expect(output).toBe("USD \n€/usr/share/i18n/charmaps/UTF-8.gz\n");
  });
}

for (const [title, runtime, provider] of [
  ["a provider tree without definitions uses the runtime's", needs.BULLSEYE, needs.BOOKWORM],
  ["a runtime that keeps its glibc and has no definitions uses the host's", needs.BOOKWORM, ""],
]) {
  needs.testNeeding(
    containers,
    needs.tree(needs.BULLSEYE),
    needs.tree(needs.BOOKWORM),
    needs.file("/usr/share/i18n/locales/en_US"),
  )(title, async () => {
    await using box = gameBox();
    const words = ["wrap", `--runtime=${runtime}`, `--graphics-provider=${provider}`, "--generate-locales"];

    const running = box.vessel([...words, "locale", "int_curr_symbol"], { env: { LANG: "en_US.UTF-8" } });

    expect(await outputOf(running)).toBe("USD \n");
  });
}

test("no locale is made unless that is asked for, nor by wrap without a runtime", async () => {
  await using box = gameBox();

  for (const words of [
    ["adverb"],
    ["adverb", "--generate-locales", "--no-generate-locales"],
    ["wrap"],
    ["wrap", RUNTIME, "--no-generate-locales"],
  ]) {
    expect(await variablesOf(box, ["vessel", ...words], { env: BOTH })).not.toHaveProperty("LOCPATH");
  }
});
