// Describes what a built checkout offers to programs and scripts. As a script, it prints the record of a release:
//   bun tests/compatibility/interface.ts CHECKOUT >tests/compatibility/released/VERSION.json
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { INTERFACE, launcherBox, PATH } from "../launcher/support.ts";

/** An option is recorded with the first of these that it takes, and with all of its own choices. */
const SAMPLES = [
  ...["1", "9", "/a", "a", "a=b", "a:b", "/a:/b", "1=2", "80:80", "no", "all", "TERM", "CAP_CHOWN", "NOFILE=1", "a.b"],
  ...["0123456789abcdef".repeat(2), "base64:YQ==", "MemoryMax=1M", "org.example.Name", "unix:path=/a", "root=open"],
  ...["linux/amd64", "AF_UNIX", "0", "4096"],
];

const LIBRARY_COMMANDS = ["run", "wrap", "adverb", "spawn", "launch"];

/** The ways in which the sources name a variable, each with the start of the name that it leaves out. */
const VARIABLE_PATTERNS = [
  [/"((?:VESSEL|PRESSURE_VESSEL|SRT|STEAM_COMPAT|STEAM_RUNTIME|SYSTEMD|LISTEN|WATCHDOG)_\w+)"/g, ""],
  [/"(Steam(?:App|Game)Id|STEAM_RUNTIME|STEAM_ZENITY|UNIFIED_CGROUP_HIERARCHY)"/g, ""],
  [/"(NOTIFY_SOCKET|CREDENTIALS_DIRECTORY|NO_COLOR)"/g, ""],
  [/\bown\(["`]([A-Z_]+)/g, "SYSTEMD_NSPAWN_"],
  [/\bisOn\("([A-Z_]+)"\)/g, "PRESSURE_VESSEL_"],
];

function accepts(option, text) {
  try {
    option.parse?.(text);
    return option.parse !== undefined || option.choices === undefined || option.choices.includes(text);
  } catch {
    return false;
  }
}

function describeOption(option) {
  const { flag, aliases, opposite, shorthands, implicit, repeat, env, choices = [] } = option;
  if (!option.value) return { flag, aliases, opposite, repeat, env };
  const values = new Set([...choices, SAMPLES.find((text) => accepts(option, text))]);
  const accepted = [...values].filter((text) => text !== undefined && accepts(option, text));
  if (accepted.length === 0) throw new Error(`Cannot describe ${flag}: add a value that it takes to SAMPLES`);
  return { flag, aliases, shorthands, implicit, repeat, env, values: accepted };
}

async function describeCommand({ name, aliases = [], upstream, load }) {
  const { options, statuses, syntax = {} } = (await load()).command;
  const { stopsAtOperand, allowsAbbreviations } = syntax;
  const described = Object.values(options).map(describeOption);
  return {
    name,
    aliases,
    programs: upstream?.names ?? [],
    statuses,
    stopsAtOperand,
    allowsAbbreviations,
    options: described,
  };
}

async function commandsOf(checkout) {
  const { COMMANDS } = await import(join(checkout, "lib/commands/index.ts"));
  return Promise.all(COMMANDS.map(describeCommand));
}

/** Functions, classes with their members, and types. */
async function exportsOf(checkout) {
  const values = Object.entries(await import(join(checkout, "mod.ts")));
  const { Child } = await import(join(checkout, "lib/library/child.ts"));
  const { LaunchedCommand, Launcher } = await import(join(checkout, "lib/library/launcher.ts"));
  const members = [Child, LaunchedCommand, Launcher].flatMap((type) => {
    const names = new Set();
    for (let at = type.prototype; at !== Object.prototype; at = Object.getPrototypeOf(at)) {
      for (const key of Reflect.ownKeys(at)) names.add(`${type.name}.${key.description ?? key}`);
    }
    return [...names];
  });
  const typeLists = readFileSync(join(checkout, "mod.ts"), "utf8").matchAll(/^export (?:type )?\{([^}]*)\}/gm);
  const names = [...typeLists].flatMap(([, list]) => list.match(/\w+(?=\s*(?:,|$))/g));
  return [...names, ...values.map(([name, value]) => `${typeof value} ${name}`), ...members];
}

/** An option's key in its command's table is its name in the library. */
async function libraryOptionsOf(checkout) {
  const { COMMANDS } = await import(join(checkout, "lib/commands/index.ts"));
  const listed = COMMANDS.filter(({ name }) => LIBRARY_COMMANDS.includes(name)).map(async ({ name, load }) => {
    const { options } = (await load()).command;
    return Object.entries(options).map(([key, { value }]) => `${name} ${key}: ${value ? "value" : "switch"}`);
  });
  return (await Promise.all(listed)).flat();
}

function sourceFiles(checkout) {
  return [...new Bun.Glob("lib/**/*.ts").scanSync({ cwd: checkout, absolute: true })];
}

/** A constant of lib/, in whichever file this release keeps it. */
async function exportNamed(checkout, name) {
  const path = sourceFiles(checkout).find((path) => readFileSync(path, "utf8").includes(`export const ${name}`));
  return path && (await import(path))[name];
}

function variablesIn(sources) {
  return VARIABLE_PATTERNS.flatMap(([pattern, start]) => [...sources.matchAll(pattern)].map(([, end]) => start + end));
}

/** 0.1.0 had no table of them. */
async function errorCodesOf(checkout, sources) {
  const table = await exportNamed(checkout, "ERROR_CODES");
  return table ? Object.keys(table) : [...sources.matchAll(/\bcode: "([A-Z_]+)"/g)].map(([, code]) => code);
}

/** The names that programs and files use, by kind. */
export async function namesOf(checkout) {
  const sources = sourceFiles(checkout)
    .map((path) => readFileSync(path, "utf8"))
    .join("\n");
  const protocol = await import(join(checkout, "lib/launcher/protocol.ts"));
  const names = {
    exports: await exportsOf(checkout),
    "options of the library": await libraryOptionsOf(checkout),
    "error codes": await errorCodesOf(checkout, sources),
    variables: variablesIn(sources),
    "profile keys": await exportNamed(checkout, "PROFILE_KEYS"),
    "keys of .nspawn files": [...(await exportNamed(checkout, "FILE_KEYS")).keys()],
    "D-Bus names": [protocol.APP_NAME_PREFIX, protocol.ALONGSIDE_STEAM_NAME, ...Object.values(protocol.OPTION)],
  };
  return Object.fromEntries(Object.entries(names).map(([kind, list]) => [kind, [...new Set(list)].sort()]));
}

/** The members of the launcher's interface, as a running launcher states them. */
export async function dbusMembersOf(checkout) {
  await using box = launcherBox();
  const executable = box.write("described/vessel", readFileSync(join(checkout, "dist/vessel")), 0o755);
  await box.startServer([executable, "launcher", `--socket=${box.socket}`]);
  const call = ["--print-reply=literal", "--dest=a.b", PATH, "org.freedesktop.DBus.Introspectable.Introspect"];
  const { stdout } = await box.run(["dbus-send", `--peer=unix:path=${box.socket}`, ...call]);
  const [, body] = new RegExp(`<interface name=.${INTERFACE}.>(.*?)</interface>`, "s").exec(stdout);
  const members = body.match(/<(method|signal|property|annotation) [^>]*(\/>|>.*?<\/\1>)/gs);
  return members.map((member) => member.replace(/>\s+</g, "><").replaceAll('"', "'"));
}

if (import.meta.main) {
  const checkout = resolve(process.argv[2]);
  const [commands, names, dbusMembers] = await Promise.all(
    [commandsOf, namesOf, dbusMembersOf].map((of) => of(checkout)),
  );
  console.log(JSON.stringify({ commands, names, dbusMembers }));
}
