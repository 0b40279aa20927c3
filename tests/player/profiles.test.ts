import { expect, test } from "bun:test";
import fc from "fast-check";
import { stringify } from "smol-toml";
import { VesselError } from "../../lib/cli/errors.ts";
import { choicesIn } from "../../lib/player/profiles/choices.ts";
import { Profiles } from "../../lib/player/profiles/file.ts";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";

const launching = needs.testNeeding(needs.userNamespaces);
const CONFIG = "home/.config/vessel/config.toml";
const SEEDED = { seed: 11, numRuns: 300 };

function play(box, options = [], script = "true", appId = "440") {
  return box.vessel(["run", ...options, "--", "sh", "-c", script], { env: { SteamAppId: appId } });
}

launching("the game's section goes over the default one, and flags over both", async () => {
  await using box = sandbox();
  box.write("home/real", "");
  box.write(
    CONFIG,
    `format = 1
[default]
share-home = true
env = ["A=default", "B=default", "C=default"]
[app.440]
share-home = false
env = { B = "app", C = 1 }
`,
  );
  const script = "echo $A $B $C; test -e ~/real && echo shared";

  expect((await play(box, [], script, "620")).stdout).toBe("default default default\nshared\n");
  expect((await play(box, [], script)).stdout).toBe("default app 1\n");
  expect((await play(box, ["--env=C=flag", "--share-home"], script)).stdout).toBe("default app flag\nshared\n");
});

launching("a name selects a section and a home, also from a game's own section", async () => {
  await using box = sandbox();
  box.write(CONFIG, '[app.440]\nname = "my game"\n[app."my game".env]\nA = "named"\n');

  await play(box, [], "echo $A >~/save");

  expect(box.read("home/.var/app/vessel.my game/save")).toBe("named\n");
});

const TYPED = '# Spiele\n[app.440]\nshare = [\n  "~/Téléchargé",\n]\nenv = { A = "né" }\n';
for (const [how, content] of Object.entries({
  "a byte order mark and CRLF": `\ufeff${TYPED.replaceAll("\n", "\r\n")}`,
  "UTF-16LE": Buffer.from(`\ufeff${TYPED.replaceAll("\n", "\r\n")}`, "utf16le"),
  "UTF-16BE": Buffer.from(`\ufeff${TYPED}`, "utf16le").swap16(),
  "trailing spaces and no last line break": TYPED.replaceAll("\n", " \t\n").trimEnd(),
})) {
  launching(`a file with ${how} reads the same`, async () => {
    await using box = sandbox();
    box.write(CONFIG, content);
    box.write("home/Téléchargé/file", "here");

    expect((await play(box, [], "echo $A; cat ~/Téléchargé/file")).stdout).toBe("né\nhere");
  });
}

test.each([
  [
    "a mistyped key",
    "[default]\n\n[app.440]\nofline = true",
    /line 4: there is no key "ofline"\n.*Did you mean "offline"/,
  ],
  ["an underscore", "[app.620]\nshare_home = 1\n[app.440]\nshare_home = true", /line 4: .*\n.*"share-home"/],
  ["a dotted key", "\napp.440.mods = []", /line 2: .*\n.*"mod"/],
  ["a mistyped section", "\n[defualt]", /line 2: .*\n.*Did you mean "default"/],
  ["a bare app id", "[440]", /line 1: .*\n.*\[app\.440\]/],
  ["a key outside any section", "offline = true", /line 1: "offline" is not in the section/],
  ["a quoted switch", '[default]\noffline = "no"', /line 2: .*true or false/],
  ["a relative path", '[default]\nmod = ["mods/x"]', /line 2: .*must start with/],
  ["a number that would change", "[default.env]\nV = 4.10", /"V" must be in quotes/],
  ["one name for all games", '[default]\nname = "x"', /line 2: .*all games the same home/],
  ["a missing bracket", "\n\n[app.440\n", /line 3: /],
  ["typographic quotes", "[default]\nruntime = “/x”", /line 2: .*\n.*curly quotes/],
  ["a code page", Buffer.from('[default]\nruntime = "/é"', "latin1"), /line 2 is not UTF-8/],
  ["a later format", "format = 2", /reads only format 1/],
  ["deep nesting", `a = ${"[".repeat(100_000)}`, /line 1: .*nested/],
  ["too many bytes", "#".repeat(2 << 20), /larger than 1 MiB/],
])("%s stops the launch, with its place and cause", async (_, content, message) => {
  await using box = sandbox();
  box.write(CONFIG, content);

  const run = await play(box);

  expect([run.status, run.stderr]).toEqual([1, expect.stringMatching(message)]);
});

launching("a mistake in another game's section does not stop this one", async () => {
  await using box = sandbox();
  box.write(CONFIG, "[app.620]\nofline = true");

  expect((await play(box)).status).toBe(0);
});

test("any text in a profile arrives as that text, and never as an option", () => {
  const text = fc.string({ unit: "binary" }).filter((each) => !each.includes("\0"));
  fc.assert(
    fc.property(text, text, (path, value) => {
      const source = stringify({ app: { 440: { mod: [`/${path}`], env: { "--offline": value } } } });
      const { mod, env, offline } = choicesIn(new Profiles("test", source).wordsFor("440"));
      expect([mod, env, offline]).toEqual([[`/${path}`], [{ name: "--offline", value }], undefined]);
    }),
    SEEDED,
  );
});

test("any jumble of lines is read, or refused with one of its lines", () => {
  const key = fc.constantFrom("default", "app", "440", "env", "share", "offline", "__proto__", "constructor", '"a b"');
  const value = fc.constantFrom("true", "1", '"x"', '"/x"', "[]", "[1]", "{}", "{ a = [] }", "1979-05-27", "[");
  const path = fc.array(key, { minLength: 1, maxLength: 3 }).map((keys) => keys.join("."));
  const line = fc.oneof(
    path.map((keys) => `[${keys}]`),
    fc.tuple(path, value).map((pair) => pair.join(" = ")),
  );
  fc.assert(
    fc.property(fc.array(line, { maxLength: 4 }), (lines) => {
      try {
        const profiles = new Profiles("test", lines.join("\n"));
        choicesIn([...profiles.wordsFor(), ...profiles.wordsFor("440")]);
      } catch (error) {
        expect(error).toBeInstanceOf(VesselError);
        expect(Number(/line (\d+)/.exec(error.message)[1])).toBeLessThanOrEqual(lines.length);
      }
    }),
    { ...SEEDED, numRuns: 2000 },
  );
});
