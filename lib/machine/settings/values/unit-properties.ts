// Unit properties, as "systemctl set-property" spells them, and what each means to systemd and to cgroup v2.

import { InvalidValue } from "../../../cli/options.ts";
import { parseAssignment, parseInteger } from "../../../cli/values.ts";
import { readTextIfPresent } from "../../../sys/files.ts";
import { statusOf } from "../../../sys/status.ts";
import type { UnitProperty } from "../settings.ts";
import { parseBytes, parseMicroseconds, UNLIMITED } from "./limits.ts";
import { parseBoolean, parseCpus } from "./simple.ts";

type Meaning = Omit<UnitProperty, "name" | "value">;
type Reader = (name: string, text: string) => Meaning;

const CPU_PERIOD = 100_000;
const SHORTEST_CPU_QUOTA = 1000;
const SECOND = 1_000_000;
const WEIGHT = { least: 1, most: 10_000 } as const;
const LONGEST_UNIT_NAME = 255;

function fraction(text: string): number | undefined {
  return /^\d{1,7}(\.\d+)?%$/.test(text) ? Number.parseFloat(text) / 100 : undefined;
}

function kernelFigure(path: string): number {
  return Number(/\d+/.exec(readTextIfPresent(path) ?? "")?.[0] ?? 0);
}

const totalMemory = (): number => kernelFigure("/proc/meminfo") * 1024;
const totalTasks = (): number =>
  Math.min(kernelFigure("/proc/sys/kernel/pid_max"), kernelFigure("/proc/sys/kernel/threads-max"));

function parseCeiling(text: string, parse: (text: string) => bigint, total: () => number): bigint {
  if (text === "infinity") return UNLIMITED;
  const share = fraction(text);
  if (share !== undefined && share > 1) throw new InvalidValue("it must be at most 100%");
  const amount = share === undefined ? parse(text) : BigInt(Math.floor(share * total()));
  if (amount >= UNLIMITED) throw new InvalidValue('it is too large; "infinity" lifts the limit');
  return amount;
}

function ceiling(file: string, parse: (text: string) => bigint, total: () => number): Reader {
  return (name, text) => {
    const amount = parseCeiling(text, parse, total);
    return { bus: [name, "t", amount], cgroup: [file, amount === UNLIMITED ? "max" : String(amount)] };
  };
}

const memory = (file: string): Reader => ceiling(file, parseBytes, totalMemory);
const tasks = ceiling("pids.max", (text) => BigInt(parseInteger(text, 1, Number.MAX_SAFE_INTEGER)), totalTasks);

function weight(file: string): Reader {
  return (name, text) => {
    if (name === "CPUWeight" && text === "idle") return { cgroup: ["cpu.idle", "1"] };
    const value = parseInteger(text, WEIGHT.least, WEIGHT.most);
    return { bus: [name, "t", BigInt(value)], cgroup: [file, String(value)] };
  };
}

const cpuQuota: Reader = (_, text) => {
  const share = fraction(text) ?? 0;
  if (share * SECOND < SHORTEST_CPU_QUOTA) throw new InvalidValue("it must be a percentage of one CPU, from 0.1%");
  // The kernel takes no quota below a millisecond, so a small share needs a longer period.
  const period = share * CPU_PERIOD < SHORTEST_CPU_QUOTA ? SECOND : CPU_PERIOD;
  return {
    bus: ["CPUQuotaPerSecUSec", "t", BigInt(Math.round(share * SECOND))],
    cgroup: ["cpu.max", `${Math.round(share * period)} ${period}`],
  };
};

function cpuSet(file: string): Reader {
  return (_, text) => ({ cgroup: [file, parseCpus(text).join(",")] });
}

/** Only a disk's node and a plain number can be written to a cgroup as they are. systemd knows more forms. */
function perDisk(file: string, key: string): Reader {
  return (_, text) => {
    const [, path = "", amount] = /^(\S+) +(\d+)$/.exec(text) ?? [];
    const status = statusOf(path);
    const node = status?.type === "block" ? `${status.node.major}:${status.node.minor}` : undefined;
    const disk = /^\/dev\/block\/(\d+:\d+)$/.exec(path)?.[1] ?? node;
    return disk ? { cgroup: [file, `${disk} ${key}${amount}`] } : {};
  };
}

const deviceAllow: Reader = (name, text) => {
  const [, specifier, access = "rwm"] = /^((?:\/dev\/|char-|block-)\S+)(?: +([rwm]+))?$/.exec(text) ?? [];
  if (!specifier) throw new InvalidValue('it must be a device or a class such as char-tty, then letters of "rwm"');
  return { bus: [name, "a(ss)", [[specifier, access]]], grant: [specifier, access] };
};

const devicePolicy: Reader = (name, text) => {
  if (!["auto", "closed", "strict"].includes(text)) throw new InvalidValue("it must be auto, closed or strict");
  return { bus: [name, "s", text] };
};

const word: Reader = (name, text) => ({ bus: [name, "s", text] });
const flag: Reader = (name, text) => ({ bus: [name, "b", parseBoolean(text)] });
const units: Reader = (name, text) => ({ bus: [name, "as", text.match(/\S+/g) ?? []] });
const duration: Reader = (name, text) => ({
  bus: [name.replace(/Sec$/, "USec"), "t", text === "infinity" ? UNLIMITED : parseMicroseconds(text)],
});

/** Those that we can enforce ourselves, and those that a scope only takes when it is made. */
const READERS: ReadonlyMap<string, Reader> = new Map([
  ["MemoryMax", memory("memory.max")],
  ["MemoryHigh", memory("memory.high")],
  ["MemoryLow", memory("memory.low")],
  ["MemoryMin", memory("memory.min")],
  ["MemorySwapMax", memory("memory.swap.max")],
  ["TasksMax", tasks],
  ["CPUQuota", cpuQuota],
  ["CPUWeight", weight("cpu.weight")],
  ["AllowedCPUs", cpuSet("cpuset.cpus")],
  ["AllowedMemoryNodes", cpuSet("cpuset.mems")],
  ["IOWeight", weight("io.weight")],
  ["IODeviceWeight", perDisk("io.weight", "")],
  ["IOReadBandwidthMax", perDisk("io.max", "rbps=")],
  ["IOWriteBandwidthMax", perDisk("io.max", "wbps=")],
  ["IOReadIOPSMax", perDisk("io.max", "riops=")],
  ["IOWriteIOPSMax", perDisk("io.max", "wiops=")],
  ["DeviceAllow", deviceAllow],
  ["DevicePolicy", devicePolicy],
  ...readersFor(word, "Description Slice KillMode OOMPolicy CollectMode"),
  ...readersFor(flag, "Delegate SendSIGHUP SendSIGKILL DefaultDependencies IgnoreOnIsolate"),
  ...readersFor(units, "After Before Wants Requires BindsTo PartOf Conflicts"),
  ...readersFor(duration, "RuntimeMaxSec RuntimeRandomizedExtraSec TimeoutStopSec"),
]);

function readersFor(reader: Reader, names: string): [string, Reader][] {
  return names.split(" ").map((name) => [name, reader]);
}

export function parseProperty(text: string): UnitProperty {
  const { name, value } = parseAssignment(text);
  if (!/^[A-Z][A-Za-z\d]*$/.test(name))
    throw new InvalidValue("it must start with a property's name, such as MemoryMax");
  // An empty value resets the property, which systemctl knows how to say.
  return { name, value, ...(value === "" ? {} : READERS.get(name)?.(name, value)) };
}

export function parseSlice(text: string): string {
  const name = text.endsWith(".slice") ? text : `${text}.slice`;
  if (name.length <= LONGEST_UNIT_NAME && /^(-|[\w:.\\]+(-[\w:.\\]+)*)\.slice$/.test(name)) return name;
  throw new InvalidValue("it must be the name of a slice, such as games or games-old.slice");
}

export function formatProperty({ name, value }: UnitProperty): string {
  return `${name}=${value}`;
}
