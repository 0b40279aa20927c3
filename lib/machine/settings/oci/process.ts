// The "process" object of a bundle.
import { parseAssignment } from "../../../cli/values.ts";
import type { Limit } from "../../../sys/self.ts";
import type { CapabilitySets, MachineSettings, NumericUser, Start } from "../settings.ts";
import { CAPABILITY_NAMES } from "../values/capabilities.ts";
import { RESOURCES, UNLIMITED } from "../values/limits.ts";
import { parseContainerPath } from "../values/simple.ts";
import type { Field } from "./field.ts";

const RESOURCE_NUMBERS = new Map(RESOURCES.map((name, number) => [`RLIMIT_${name}`, number]));
const LARGEST_CONSOLE = 0xffff;
const OOM_SCORE_BOUND = 1000;

export const NO_CAPABILITIES: CapabilitySets = {
  bounding: 0n,
  permitted: 0n,
  inheritable: 0n,
  effective: 0n,
  ambient: 0n,
};

function readStart(args: Field): Start {
  const words = args.items().map((item) => item.text());
  if (!words[0]) args.fail("must start with a command");
  return { mode: "pid1", words };
}

function readUser(user: Field): NumericUser {
  if (!user.present) return { uid: 0, gid: 0, groups: [] };
  return {
    uid: user.get("uid").integer(),
    gid: user.get("gid").integer(),
    groups: user
      .get("additionalGids")
      .items()
      .map((group) => group.integer()),
  };
}

function readLimits(list: Field): Map<number, Limit> {
  const limits = new Map<number, Limit>();
  for (const item of list.items()) {
    const bound = (key: string): bigint => {
      const value = item.get(key).bigInteger(-1n);
      return value < 0n ? UNLIMITED : value;
    };
    const resource = item.get("type").oneOf(RESOURCE_NUMBERS);
    if (limits.has(resource)) item.fail("repeats an earlier limit");
    if (bound("soft") > bound("hard")) item.fail("has its soft limit above the hard one");
    limits.set(resource, { soft: bound("soft"), hard: bound("hard") });
  }
  return limits;
}

function readCapabilitySet(list: Field): bigint {
  let set = 0n;
  for (const item of list.items()) {
    const number = CAPABILITY_NAMES.indexOf(item.text().toLowerCase());
    if (number < 0) item.ignore("there is no such capability");
    else set |= 1n << BigInt(number);
  }
  return set;
}

function readCapabilities(sets: Field, isRoot: boolean): CapabilitySets {
  const read = (name: string): bigint => readCapabilitySet(sets.get(name));
  const [permitted, inheritable, effective] = [read("permitted"), read("inheritable"), read("effective")];
  if (effective & ~permitted) sets.get("effective").fail("has capabilities that are not permitted");
  // The templates of runc and crun ask for ambient capabilities that the kernel refuses. Root has them anyway.
  const ambient = read("ambient") & permitted & inheritable;
  if (ambient !== read("ambient") && !isRoot)
    sets.get("ambient").ignore("only those that are also permitted and inheritable count");
  return { bounding: read("bounding"), permitted, inheritable, effective, ambient };
}

function readConsole(process: Field): MachineSettings {
  const size = process.get("consoleSize");
  const side = (key: string): number => size.get(key).integer(0, LARGEST_CONSOLE);
  const consoleSize = size.present && { rows: side("height"), columns: side("width") };
  return process.get("terminal").flag() ? { consoleSize } : { console: "pipe" };
}

export function readProcess(process: Field): MachineSettings {
  const user = readUser(process.get("user"));
  return {
    ...readConsole(process),
    start: readStart(process.get("args")),
    environment: process
      .get("env")
      .items()
      .map((item) => item.parsed(parseAssignment)),
    workingDirectory: process.get("cwd").present?.parsed(parseContainerPath),
    user,
    umask: process.get("user").get("umask").present?.integer(0, 0o777),
    limits: readLimits(process.get("rlimits")),
    capabilitySets: readCapabilities(process.get("capabilities"), user.uid === 0),
    noNewPrivileges: process.get("noNewPrivileges").flag(),
    oomScoreAdjust: process.get("oomScoreAdj").present?.integer(-OOM_SCORE_BOUND, OOM_SCORE_BOUND),
  };
}
