// The few nftables messages and expressions that destination NAT needs. Their integers are big-endian.
import { attribute, nested, text } from "./attributes.ts";
import {
  type NetlinkMessage,
  type NetlinkSocket,
  NLM_F_ACK,
  NLM_F_APPEND,
  NLM_F_CREATE,
  NLM_F_EXCL,
} from "./netlink.ts";

const NFNL_SUBSYS_NFTABLES = 10;
const NFNL_MSG_BATCH = { begin: 16, end: 17 } as const;
const NFT_MSG = { newTable: 0, deleteTable: 2, newChain: 3, newRule: 6, deleteRule: 8 } as const;
const NFPROTO_INET = 1;

const NFTA_TABLE = { name: 1, flags: 2 } as const;
const NFTA_CHAIN = { table: 1, name: 3, hook: 4, type: 7 } as const;
const NFTA_HOOK = { number: 1, priority: 2 } as const;
const NFTA_RULE = { table: 1, chain: 2, expressions: 4 } as const;
const NFTA_EXPR = { name: 1, data: 2 } as const;
const NFTA_META = { register: 1, key: 2 } as const;
const NFTA_PAYLOAD = { register: 1, base: 2, offset: 3, length: 4 } as const;
const NFTA_FIB = { register: 1, result: 2, flags: 3 } as const;
const NFTA_CMP = { register: 1, operator: 2, data: 3 } as const;
const NFTA_IMMEDIATE = { register: 1, data: 2 } as const;
const NFTA_NAT = { type: 1, family: 2, addressRegister: 3, portRegister: 5 } as const;
const NFTA_LIST_ELEM = 1;
const NFTA_DATA_VALUE = 1;

const NFT_TABLE_F_OWNER = 0x2;
const NFT_FIB_RESULT_ADDRTYPE = 3;
const NFTA_FIB_F_DADDR = 0x2;
const NFT_NAT_DNAT = 1;
const FIRST_REGISTER = 1;
const SECOND_REGISTER = 2;
/** Just after the usual priority of destination NAT, so that an administrator's rules come first. */
const NAT_PRIORITY = -99;

const HOOK = { prerouting: 0, output: 3 } as const;
const META_KEY = { family: 15, protocol: 16 } as const;
const PAYLOAD_BASE = { network: 1, transport: 2 } as const;
const OPERATOR = { "==": 0, "!=": 1 } as const;

export type Hook = keyof typeof HOOK;

function number(type: number, value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return attribute(type, bytes);
}

function data(type: number, value: Uint8Array): Buffer {
  return nested(type, attribute(NFTA_DATA_VALUE, value));
}

function expression(name: string, ...attributes: Uint8Array[]): Buffer {
  return nested(NFTA_LIST_ELEM, text(NFTA_EXPR.name, name), nested(NFTA_EXPR.data, ...attributes));
}

export function loadMeta(key: keyof typeof META_KEY): Buffer {
  return expression("meta", number(NFTA_META.register, FIRST_REGISTER), number(NFTA_META.key, META_KEY[key]));
}

export function loadHeader(base: keyof typeof PAYLOAD_BASE, offset: number, length: number): Buffer {
  return expression(
    "payload",
    number(NFTA_PAYLOAD.register, FIRST_REGISTER),
    number(NFTA_PAYLOAD.base, PAYLOAD_BASE[base]),
    number(NFTA_PAYLOAD.offset, offset),
    number(NFTA_PAYLOAD.length, length),
  );
}

/** What the routing table says the destination is, such as RTN_LOCAL. */
export function loadDestinationType(): Buffer {
  return expression(
    "fib",
    number(NFTA_FIB.register, FIRST_REGISTER),
    number(NFTA_FIB.result, NFT_FIB_RESULT_ADDRTYPE),
    number(NFTA_FIB.flags, NFTA_FIB_F_DADDR),
  );
}

/** Ends the rule unless what was loaded last compares so. */
export function compare(operator: keyof typeof OPERATOR, value: Uint8Array): Buffer {
  return expression(
    "cmp",
    number(NFTA_CMP.register, FIRST_REGISTER),
    number(NFTA_CMP.operator, OPERATOR[operator]),
    data(NFTA_CMP.data, value),
  );
}

export function redirect(family: number, address: Uint8Array, port: Uint8Array): Buffer[] {
  const store = (register: number, value: Uint8Array): Buffer =>
    expression("immediate", number(NFTA_IMMEDIATE.register, register), data(NFTA_IMMEDIATE.data, value));
  const translate = expression(
    "nat",
    number(NFTA_NAT.type, NFT_NAT_DNAT),
    number(NFTA_NAT.family, family),
    number(NFTA_NAT.addressRegister, FIRST_REGISTER),
    number(NFTA_NAT.portRegister, SECOND_REGISTER),
  );
  return [store(FIRST_REGISTER, address), store(SECOND_REGISTER, port), translate];
}

function command(type: number, flags: number, ...attributes: Uint8Array[]): NetlinkMessage {
  const body = Buffer.concat([Uint8Array.of(NFPROTO_INET, 0, 0, 0), ...attributes]);
  return { type: (NFNL_SUBSYS_NFTABLES << 8) | type, flags: flags | NLM_F_ACK, body };
}

/** The kernel deletes an owned table when the socket that made it closes, however its process ends. */
export function newTable(table: string, isOwned: boolean): NetlinkMessage {
  const flags = number(NFTA_TABLE.flags, isOwned ? NFT_TABLE_F_OWNER : 0);
  return command(NFT_MSG.newTable, NLM_F_CREATE | NLM_F_EXCL, text(NFTA_TABLE.name, table), flags);
}

export function deleteTable(table: string): NetlinkMessage {
  return command(NFT_MSG.deleteTable, 0, text(NFTA_TABLE.name, table));
}

/** The chain is named after its hook. */
export function newNatChain(table: string, hook: Hook): NetlinkMessage {
  return command(
    NFT_MSG.newChain,
    NLM_F_CREATE,
    text(NFTA_CHAIN.table, table),
    text(NFTA_CHAIN.name, hook),
    nested(NFTA_CHAIN.hook, number(NFTA_HOOK.number, HOOK[hook]), number(NFTA_HOOK.priority, NAT_PRIORITY)),
    text(NFTA_CHAIN.type, "nat"),
  );
}

export function newRule(table: string, chain: Hook, expressions: readonly Buffer[]): NetlinkMessage {
  return command(
    NFT_MSG.newRule,
    NLM_F_CREATE | NLM_F_APPEND,
    text(NFTA_RULE.table, table),
    text(NFTA_RULE.chain, chain),
    nested(NFTA_RULE.expressions, ...expressions),
  );
}

export function deleteRules(table: string): NetlinkMessage {
  return command(NFT_MSG.deleteRule, 0, text(NFTA_RULE.table, table));
}

/** All of the commands take effect at once, or none does. */
export function commit(socket: NetlinkSocket, commands: readonly NetlinkMessage[]): void {
  const body = Buffer.of(0, 0, 0, NFNL_SUBSYS_NFTABLES);
  const marker = (type: number): NetlinkMessage => ({ type, flags: 0, body });
  socket.exchange([marker(NFNL_MSG_BATCH.begin), ...commands, marker(NFNL_MSG_BATCH.end)]);
}
