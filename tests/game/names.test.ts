// Under the name of one of pressure-vessel's programs, the executable is that program.
import { expect, test } from "bun:test";
import * as needs from "../support/needs.ts";
import { containers, gameBox, outputOf, RUNTIME, variablesOf, wrap } from "./support.ts";

const containerTest = needs.testNeeding(containers);
const USAGE_STATUSES = [
  ["pressure-vessel-wrap", 2],
  ["pressure-vessel-unruntime", 2],
  ["pressure-vessel-adverb", 64],
  ["pv-adverb", 64],
];

test.each(USAGE_STATUSES)("%s has its version, its help, its messages and its status %i", async (name, status) => {
  await using box = gameBox();
  box.alias(name);

  const version = await outputOf(box.run([name, "--version"]));
  const mistake = box.start([name, "--no-such-option"]);

  expect(version).toMatch(new RegExp(`^${name}:\n Package: pressure-vessel\n Version: 0\\.\\d{8}\\.\\S+\n$`));
  expect(await outputOf(box.run([name, "-h"]))).toStartWith(`Usage: ${name} `);
  expect(await mistake.result).toMatchObject({ status, stdout: "" });
  expect(mistake.stderr).toStartWith(`${name}[${mistake.pid}]: E: Unknown option`);
});

test("the adverb's old name calls a file that is not executable not found, and its new name does not", async () => {
  await using box = gameBox();

  expect((await box.run([box.alias("pressure-vessel-adverb"), "/etc/passwd"])).status).toBe(127);
  expect((await box.run([box.alias("pv-adverb"), "/etc/passwd"])).status).toBe(126);
});

test("--version-only prints the bare version", async () => {
  await using box = gameBox();

  expect(await outputOf(box.vessel(["wrap", "--version-only"]))).toMatch(/^0\.\d{8}\.\S+\n$/);
});

test.each([
  [[], {}, "No command was given"],
  [["--runtme=/x", "true"], {}, "Did you mean --runtime?"],
  [["--write-final-argv=/x", "true"], {}, "Cannot use --write-final-argv: Vessel does not run bwrap"],
  [["--filesystem=games", "true"], {}, "absolute path"],
  [["--filesystem=/games:ro", "true"], {}, "must not contain a colon or a backslash"],
  [["--env-if-host=NAME", "true"], {}, "NAME=VALUE"],
  [["--graphics-provider=relative", "true"], {}, "absolute path"],
  [["--unshare-home", "true"], {}, "no app id was given"],
  [["--unshare-home", "--freedesktop-app-id=../..", "true"], {}, "letters, digits"],
  [["--unshare-home", "true"], { SteamAppId: "../x" }, "SteamAppId"],
  [["--copy-runtime", "true"], {}, "without --variable-dir"],
  [["--runtime=/a", "--runtime-archive=/b", "true"], {}, "both a runtime and a runtime archive"],
  [["--runtime-archive=/b-runtime.tar.gz", "true"], {}, "without --variable-dir"],
  [["--shell=after", "--terminal=none", "true"], {}, "it needs a terminal"],
  [["--test", "--only-prepare"], {}, "both --test and --only-prepare"],
  [["true"], { STEAM_RUNTIME: "" }, "vessel unruntime"],
  [["true"], { PRESSURE_VESSEL_SHELL: "maybe" }, "PRESSURE_VESSEL_SHELL"],
])("wrap %j with %j is a usage error", async (words, env, message) => {
  await using box = gameBox();

  const run = await box.vessel(["wrap", ...words], { env });

  expect(run).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
});

containerTest("a command that is missing in the container is named, with 127", async () => {
  await using box = gameBox();

  const searched = await box.vessel(["wrap", RUNTIME, "--", "half-life"]);
  const named = await box.vessel(["wrap", "--", "./half-life"]);

  expect(searched.stderr).toContain('Cannot run "half-life": there is no such command in the container');
  expect(named.stderr).toContain('Cannot run "./half-life": it does not exist in the container');
  expect([searched.status, named.status]).toEqual([127, 127]);
});

containerTest("a boolean variable that is neither 1 nor 0 warns, and the default stays", async () => {
  await using box = gameBox();
  box.write("home/save", "real");

  const run = await wrap(box, [], "cat ~/save", { env: { PRESSURE_VESSEL_SHARE_HOME: "no" } });

  expect(run).toMatchObject({ stdout: "real", stderr: expect.stringContaining("PRESSURE_VESSEL_SHARE_HOME") });
});

containerTest("variables choose how much is logged, and none of it reaches standard output", async () => {
  await using box = gameBox();
  const logOf = async (env, flags = []) => {
    const run = await wrap(box, flags, ":", { env: { STEAM_COMPAT_DATA_PATH: "/absent", ...env } });
    expect(run.stdout).toBe("");
    return run.stderr;
  };

  expect(await logOf({})).toBe("");
  expect(await logOf({ PRESSURE_VESSEL_LOG_INFO: "1" })).toStartWith('vessel wrap: Cannot share "/absent"');
  expect(await logOf({ SRT_LOG: "info", PRESSURE_VESSEL_LOG_WITH_TIMESTAMP: "1" })).toMatch(/^\d\d:\d\d:\d\d\.\d{6}: /);
  expect(await logOf({ SRT_LOG: "info,timestamp pid" })).toMatch(/^[\d:.]+ vessel wrap\[\d+\]: I: /);
  expect(await logOf({ PRESSURE_VESSEL_VERBOSE: "1" })).toContain("switch-root");
  expect(await logOf({}, ["--verbose"])).toContain("switch-root");
  expect(await logOf({ SRT_LOG: "container" })).toContain("switch-root");
  expect(await logOf({ SRT_LOG: "overrides" }, [RUNTIME])).toMatch(/overrides\/lib\/\S+\/libc\.so\.6 -> \/run\/host\//);
  expect(await logOf({ PRESSURE_VESSEL_WRAP_GUI: "1" })).toContain("PRESSURE_VESSEL_WRAP_GUI");
});

containerTest("--test and --only-prepare need no command, and --dry-run changes nothing", async () => {
  await using box = gameBox();
  const flags = ["--home", box.path("private"), "touch", "ran"];

  expect(await outputOf(box.vessel(["wrap", "--test"]))).toBe("");
  const plan = JSON.parse(await outputOf(box.vessel(["wrap", "--dry-run=json", ...flags])));
  expect(plan.steps.at(-1)).toMatchObject({ op: "exec", argv: ["touch", "ran"] });
  expect([box.exists("private"), box.list("home")]).toEqual([false, []]);

  await outputOf(box.vessel(["wrap", "--only-prepare", RUNTIME, ...flags]));
  expect([box.exists("private/.config"), box.exists("home/.cache/vessel"), box.list("game")]).toEqual([true, true, []]);
});

containerTest("--env-if-host applies without a runtime alone", async () => {
  await using box = gameBox();
  const words = ["vessel", "wrap", "--env-if-host=A=b=c"];

  expect(await variablesOf(box, words)).toMatchObject({ A: "b=c", container: "pressure-vessel" });
  expect(await variablesOf(box, [...words, RUNTIME])).not.toHaveProperty("A");
});

const UNDER_STEAM = {
  STEAM_RUNTIME: "/steam/runtime",
  LD_LIBRARY_PATH: "/steam/runtime/lib:/mine",
  PATH: "/steam/runtime/bin:/usr/bin:/bin",
  SYSTEM_PATH: "/usr/bin:/bin",
  SYSTEM_LD_LIBRARY_PATH: "/mine",
  STEAM_RUNTIME_LIBRARY_PATH: "/steam/runtime/lib",
  PRESSURE_VESSEL_APP_LD_LIBRARY_PATH: "/game/lib",
};

containerTest("unruntime gives a game on the host's system Steam's runtime back", async () => {
  await using box = gameBox();
  const env = { ...UNDER_STEAM, STEAM_ZENITY: "zenity", SYSTEM_ZENITY: "/usr/bin/zenity" };

  const variables = await variablesOf(box, [box.executable, "unruntime", "--env-if-host=SYSTEM_PATH=/mine"], { env });

  expect(variables).toMatchObject({ ...UNDER_STEAM, SYSTEM_PATH: "/mine" });
  expect(Object.keys(variables).filter((name) => name.includes("ZENITY"))).toEqual([]);
});

containerTest("unruntime leaves nothing of Steam's runtime in another one", async () => {
  await using box = gameBox();

  const variables = await variablesOf(box, [box.alias("pressure-vessel-unruntime"), RUNTIME], { env: UNDER_STEAM });

  expect(variables.PATH).toBe("/usr/bin:/bin");
  expect(variables.LD_LIBRARY_PATH).toMatch(/^(\/overrides[^:]*:?)+$/);
  for (const name of ["STEAM_RUNTIME", "SYSTEM_PATH", "SYSTEM_LD_LIBRARY_PATH"])
    expect(variables).not.toHaveProperty(name);
});

containerTest("Steam's scripts find pressure-vessel's programs inside a runtime", async () => {
  await using box = gameBox();
  const adverbs = ["/run/pressure-vessel/pv-from-host", "/usr/lib/pressure-vessel/from-host"].flatMap((prefix) => [
    `${prefix}/bin/pressure-vessel-adverb`,
    `${prefix}/libexec/steam-runtime-tools-0/pv-adverb`,
  ]);

  expect(await outputOf(wrap(box, [RUNTIME], `${adverbs.join(" -- ")} -- echo reached`))).toBe("reached\n");
});
