// Capabilities by name. A set has one bit for each.
import { InvalidValue } from "../../../cli/options.ts";
import { quote } from "../../../cli/quote.ts";

/** In the order of their numbers. */
export const CAPABILITY_NAMES: readonly string[] = `chown dac_override dac_read_search fowner fsetid kill setgid setuid
  setpcap linux_immutable net_bind_service net_broadcast net_admin net_raw ipc_lock ipc_owner sys_module sys_rawio
  sys_chroot sys_ptrace sys_pacct sys_admin sys_boot sys_nice sys_resource sys_time sys_tty_config mknod lease
  audit_write audit_control setfcap mac_override mac_admin syslog wake_alarm block_suspend audit_read perfmon bpf
  checkpoint_restore`
  .split(/\s+/)
  .map((name) => `cap_${name}`);

export const ALL_CAPABILITIES = (1n << BigInt(CAPABILITY_NAMES.length)) - 1n;
/** What a container keeps unless it is told otherwise; the manual of systemd-nspawn lists them. */
export const DEFAULT_CAPABILITIES = 0xfdecafffn;

/** Takes a name such as "CAP_CHOWN" in any letter case, or a number. */
export function capability(name: string): bigint {
  const number = /^\d{1,2}$/.test(name) ? Number(name) : CAPABILITY_NAMES.indexOf(name.toLowerCase());
  if (number < 0 || number >= CAPABILITY_NAMES.length)
    throw new InvalidValue(`${quote(name)} is not a capability; the value "help" lists them`);
  return 1n << BigInt(number);
}

export function parseCapabilities(text: string): bigint {
  const names = text.split(/[\s,]+/).filter((name) => name !== "");
  return names.reduce((set, name) => set | (name === "all" ? ALL_CAPABILITIES : capability(name)), 0n);
}

export function describeCapabilities(set: bigint): string {
  const names = CAPABILITY_NAMES.filter((_, number) => (set >> BigInt(number)) & 1n);
  return names.join(", ").toUpperCase();
}
