// The "linux.resources" object of a bundle, as the unit properties that mean the same.

import { InvalidValue } from "../../../cli/options.ts";
import type { MachineSettings, UnitProperty } from "../settings.ts";
import { parseCpus } from "../values/simple.ts";
import { parseProperty, parseSlice } from "../values/unit-properties.ts";
import { choices, type Field } from "./field.ts";

const DEFAULT_PERIOD = 100_000;
/** The defaults of cgroup v1, which correspond to the weight 100. */
const NORMAL = { shares: 1024, blockWeight: 500 } as const;
const THROTTLES = {
  throttleReadBpsDevice: "IOReadBandwidthMax",
  throttleWriteBpsDevice: "IOWriteBandwidthMax",
  throttleReadIOPSDevice: "IOReadIOPSMax",
  throttleWriteIOPSDevice: "IOWriteIOPSMax",
} as const;
const DEVICE_KINDS = choices({ a: ["char", "block"], c: ["char"], b: ["block"] });

interface DeviceRule {
  readonly field: Field;
  readonly allows: boolean;
  readonly kinds: readonly string[];
  /** -1 stands for any. */
  readonly major: number;
  readonly minor: number;
  readonly access: string;
}

function property(origin: Field, name: string, value: string | number | bigint | undefined): UnitProperty[] {
  try {
    return value === undefined ? [] : [parseProperty(`${name}=${value}`)];
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    return origin.fail(`does not fit the property ${name}: ${error.message}`);
  }
}

/** Zero and -1 both mean that there is no limit. */
function amount(field: Field): bigint | undefined {
  const value = field.present?.bigInteger(-1n, 2n ** 63n - 1n) ?? 0n;
  return value > 0n ? value : undefined;
}

function weight(field: Field, normal: number): number | undefined {
  const value = amount(field);
  return value === undefined ? undefined : Math.min(Math.max(Math.round((Number(value) * 100) / normal), 1), 10_000);
}

function readMemory(memory: Field): UnitProperty[] {
  const limit = amount(memory.get("limit"));
  // A bundle counts memory and swap together.
  const total = amount(memory.get("swap"));
  if (total !== undefined && (limit === undefined || total < limit))
    memory.get("swap").fail("needs a limit that is no larger");
  return [
    ...property(memory, "MemoryMax", limit),
    ...property(memory, "MemoryLow", amount(memory.get("reservation"))),
    ...property(memory, "MemorySwapMax", total && limit && total - limit),
  ];
}

function readCpu(cpu: Field): UnitProperty[] {
  const quota = amount(cpu.get("quota"));
  const period = Number(amount(cpu.get("period")) ?? DEFAULT_PERIOD);
  return [
    ...property(cpu, "CPUWeight", weight(cpu.get("shares"), NORMAL.shares)),
    ...property(cpu, "CPUQuota", quota && `${((Number(quota) * 100) / period).toFixed(4)}%`),
    ...property(cpu, "AllowedMemoryNodes", cpu.get("mems").present?.text() || undefined),
  ];
}

function readBlockIo(io: Field): UnitProperty[] {
  const perDisk = (key: string, name: string, read: (entry: Field) => number | bigint | undefined): UnitProperty[] =>
    io
      .get(key)
      .items()
      .flatMap((entry) => {
        const disk = `/dev/block/${entry.get("major").integer()}:${entry.get("minor").integer()}`;
        const value = read(entry);
        return property(entry, name, value && `${disk} ${value}`);
      });
  return [
    ...property(io, "IOWeight", weight(io.get("weight"), NORMAL.blockWeight)),
    ...perDisk("weightDevice", "IODeviceWeight", (entry) => weight(entry.get("weight"), NORMAL.blockWeight)),
    ...Object.entries(THROTTLES).flatMap(([key, name]) => perDisk(key, name, (entry) => amount(entry.get("rate")))),
  ];
}

function readDeviceRule(rule: Field): DeviceRule {
  const type = rule.get("type");
  const kinds = type.present?.text() ? type.oneOf(DEVICE_KINDS) : ["char", "block"];
  const [major = -1, minor = -1] = ["major", "minor"].map((key) => rule.get(key).present?.integer(-1));
  const access = rule.get("access").present?.text() || "rwm";
  return { field: rule, allows: rule.get("allow").flag(), kinds, major, minor, access };
}

function grantsOf({ field, kinds, major, minor, access }: DeviceRule): UnitProperty[] {
  if (major < 0 && minor >= 0) return field.ignore("a minor number needs a major one");
  const specifier = (kind: string): string =>
    minor < 0 ? `${kind}-${major < 0 ? "*" : major}` : `/dev/${kind}/${major}:${minor}`;
  return kinds.flatMap((kind) => property(field, "DeviceAllow", `${specifier(kind)} ${access}`));
}

function overlap(a: DeviceRule, b: DeviceRule): boolean {
  const meet = (x: number, y: number): boolean => x < 0 || y < 0 || x === y;
  const sharesAccess = [...a.access].some((letter) => b.access.includes(letter));
  return (
    a.kinds.some((kind) => b.kinds.includes(kind)) && meet(a.major, b.major) && meet(a.minor, b.minor) && sharesAccess
  );
}

/** Every container starts from "deny all", so such a rule only takes back those before it. */
function readDeviceRules(list: Field): UnitProperty[] {
  let allowed: DeviceRule[] = [];
  for (const rule of list.items().map(readDeviceRule)) {
    if (rule.allows) allowed.push(rule);
    else if (rule.major < 0 && rule.minor < 0 && rule.kinds.length > 1) allowed = [];
    else if (allowed.some((earlier) => overlap(earlier, rule)))
      rule.field.fail("revokes part of an earlier rule, which Vessel cannot enforce; allow only what is needed");
    else rule.field.ignore("only the standard devices are open unless a rule allows more");
  }
  return allowed.flatMap(grantsOf);
}

/** Either "/a.slice/a-b.slice", or "SLICE:PREFIX:NAME" as engines write it for systemd. */
function readSlice(path: Field): string | undefined {
  const text = path.present?.text();
  const slice = text?.split(":")[0]?.split("/").at(-1);
  if (slice?.endsWith(".slice")) return path.parsed(() => parseSlice(slice));
  if (text) path.ignore("it does not name a slice");
  return undefined;
}

export function readResources(linux: Field): MachineSettings {
  const resources = linux.get("resources");
  const cpus = resources.get("cpu").get("cpus").present?.parsed(parseCpus);
  const pids = resources.get("pids");
  return {
    slice: readSlice(linux.get("cgroupsPath")),
    cpus: cpus?.length ? cpus : undefined,
    properties: [
      ...readMemory(resources.get("memory")),
      ...readCpu(resources.get("cpu")),
      ...property(pids, "TasksMax", amount(pids.get("limit"))),
      ...readBlockIo(resources.get("blockIO")),
      ...readDeviceRules(resources.get("devices")),
    ],
  };
}
