// Every op of the helper, with its operands. The build generates the helper's structs and its list of ops from this
// table, so both sides know an operand by its name, in snake case in C. What an op does is said beside its C function.
import type { Place } from "./places.ts";
import type { Instruction } from "./wire.ts";

interface OperandTypes {
  number: number | bigint;
  boolean: boolean;
  string: string;
  place: Place;
  numbers: readonly (number | bigint)[];
  strings: readonly string[];
  places: readonly Place[];
  /** Any bytes. An op has at most one such operand. */
  data: string | Uint8Array;
}
export type OperandKind = keyof OperandTypes;

/** For a descriptor, an id, a byte or a timeout that is left out. */
export const NONE = -1;

export const OPS = {
  stage: { oldRootName: "string" },
  "switch-root": { root: "place" },
  bind: {
    source: "place",
    target: "place",
    recursive: "boolean",
    /** MOUNT_ATTR_* to set. */
    attributes: "number",
    /** MS_PRIVATE or its like, or 0 for that of the source. */
    propagation: "number",
    /** A user namespace to map ids through, or NONE. */
    idMap: "number",
    /** The inode that the planner saw at the source, or 0. */
    sourceInode: "number",
  },
  mount: {
    target: "place",
    type: "string",
    source: "string",
    /** MS_* flags. */
    flags: "number",
    /** Further flags, each of which is tried in turn for as long as the kernel says EPERM. */
    retryFlags: "numbers",
    options: "string",
    /** One for each mark in the options. */
    layers: "places",
  },
  attributes: { target: "place", recursive: "boolean", set: "number", clear: "number", propagation: "number" },
  unmount: { target: "place" },

  directory: { target: "place", mode: "number" },
  symlink: { target: "place", text: "string", replace: "boolean" },
  file: { target: "place", content: "data", mode: "number", replace: "boolean" },
  node: { target: "place", typeAndMode: "number", device: "number" },
  remove: { target: "place" },
  chown: { target: "place", uid: "number", gid: "number" },
  setting: { target: "place", value: "data" },
  owner: { uid: "number", gid: "number" },

  call: {
    name: "string",
    number: "number",
    /** At most six. The others are 0. */
    arguments: "numbers",
    /** A bit for each argument that is an offset into `memory`. */
    offsetMask: "number",
    memory: "data",
  },
  seccomp: { flags: "number", program: "data" },
  "loopback-up": {},
  chdir: { directories: "strings" },
  /** Each source is duplicated to the target at the same index. */
  descriptors: { sources: "numbers", targets: "numbers" },
  exec: {
    /** For scripts without "#!", or "". */
    shell: "string",
    /** Tried in this order. */
    paths: "strings",
    argv: "strings",
    environment: "strings",
    /** Whether the command ignores the signals that our caller ignores. */
    keepsIgnoredSignals: "boolean",
  },

  /** So many of the next instructions are left out, unless the one before has failed. */
  fallback: { count: "number" },
  supervise: {
    /** Whether to adopt orphans and wait for them. */
    subreaper: "boolean",
    /** From the command's end until they get SIGTERM. */
    idleMilliseconds: "number",
    /** From then until SIGKILL, or NONE for neither signal. */
    graceMilliseconds: "number",
    /** Our parent's pid if its death is to end us, or 0. */
    parent: "number",
    /** What the child gets when we die, or 0. */
    orphanSignal: "number",
    /** The library's socket, or NONE. It counts only if reports go there too. */
    watcher: "number",
    /** The descriptors that we keep open, in ascending order. */
    held: "numbers",
  },
  standby: {
    /** Whether it takes the command's place, or else reads the failure on standard input. */
    takesOver: "boolean",
    /** Printed when it takes over. */
    notice: "string",
    /** It exits after this long, unless this is NONE. */
    timeoutMilliseconds: "number",
    /** The command's exit statuses that count as a failure too. */
    failureStatuses: "numbers",
  },
  "end-standby": {},
  /** The signals are bit sets. The grace is the time that the command has to end after one of them. */
  "stub-init": {
    powerOffSignals: "number",
    rebootSignals: "number",
    graceMilliseconds: "number",
    /** Whether a command that signal N ends gives 128 + N, instead of systemd-nspawn's 255. */
    tellsSignal: "boolean",
  },
  guardian: { socket: "number", name: "string" },
  handover: {
    /** The CLONE_NEW* flags of the new process. */
    cloneFlags: "number",
    /** A cgroup to start it in if the kernel lets us, or NONE. */
    cgroup: "number",
  },
  rendezvous: {
    socket: "number",
    label: "string",
    /** At most one, which is sent as an O_PATH descriptor. */
    attachments: "places",
  },
  /** The multiplexer is a devpts's ptmx. */
  console: { socket: "number", label: "string", multiplexer: "place" },
  relay: {
    master: "number",
    /** Either may be NONE. */
    input: "number",
    output: "number",
    /** Its end of file ends the relay. */
    exitPipe: "number",
    /** This byte (or NONE), typed so many times within so long, ends the relay with this status. */
    escapeByte: "number",
    escapeCount: "number",
    escapeMilliseconds: "number",
    escapeStatus: "number",
    /** The nth of these in place of the last such byte ends it with that status plus n. */
    escapeKeys: "string",
    /** The exit status when the output has lost its reader, or 0 to go on. */
    brokenPipeStatus: "number",
    /** Printed at the end, after an unfinished line. */
    lineEnding: "string",
    /** Printed at the end in any case. */
    finalText: "string",
    /** Printed whenever the output resets the background. */
    tint: "string",
  },
  tee: {
    /** Open for appending. */
    log: "number",
    /** How many bytes the log may gain. */
    limit: "number",
    /** Written when the log starts over. */
    notice: "string",
  },
} as const satisfies Record<string, Record<string, OperandKind>>;

type Op = keyof typeof OPS;
type Operands<Kinds> = { readonly [Name in keyof Kinds]: OperandTypes[Kinds[Name] & OperandKind] };

/** Lays the operands out in the table's order, as native/unpack.c reads them. A list's length goes among the numbers. */
export function instruction<Name extends Op>(op: Name, operands: Operands<(typeof OPS)[Name]>): Instruction {
  const kinds: Readonly<Record<string, OperandKind>> = OPS[op];
  const numbers: (number | bigint)[] = [];
  const strings: string[] = [];
  let data: OperandTypes["data"] = "";
  for (const name in kinds) {
    // The signature ties each value to its kind, which the checker cannot follow through a loop.
    const value = (operands as Record<string, unknown>)[name];
    switch (kinds[name]) {
      case "number":
        numbers.push(value as OperandTypes["number"]);
        break;
      case "boolean":
        numbers.push(value ? 1 : 0);
        break;
      case "string":
        strings.push(value as string);
        break;
      case "place":
        strings.push((value as Place).within, (value as Place).path);
        break;
      case "numbers":
        numbers.push((value as OperandTypes["numbers"]).length);
        for (const number of value as OperandTypes["numbers"]) numbers.push(number);
        break;
      case "strings":
        numbers.push((value as string[]).length);
        for (const text of value as string[]) strings.push(text);
        break;
      case "places":
        numbers.push((value as Place[]).length);
        for (const { within, path } of value as Place[]) strings.push(within, path);
        break;
      case "data":
        data = value as OperandTypes["data"];
    }
  }
  return { op, numbers, strings, data };
}
