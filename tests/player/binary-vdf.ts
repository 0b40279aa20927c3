// Steam's binary files, written without Vessel's code. The benchmark uses this too, so it has types.
import { createHash } from "node:crypto";

interface Block {
  readonly [key: string]: Value;
}
type Value = number | string | Buffer | Block | Value[] | undefined;

const MAGIC = { 27: 0x07564427, 28: 0x07564428, 29: 0x07564429 };

const u32 = (number: number): Buffer => Buffer.from(Uint32Array.of(number).buffer);
const cString = (text: string | Buffer): Buffer => Buffer.concat([Buffer.from(text), Buffer.of(0)]);

/** Numbers become integers, strings and buffers become texts, and objects and arrays become blocks. */
export function binaryVdf(object: Block | Value[], spellKey: (key: string) => Buffer = cString): Buffer {
  const entries = Object.entries(object).flatMap(([key, value]) => {
    if (value === undefined) return [];
    if (typeof value === "number") return [Buffer.of(2), spellKey(key), u32(value)];
    if (typeof value === "string" || Buffer.isBuffer(value)) return [Buffer.of(1), spellKey(key), cString(value)];
    return [Buffer.of(0), spellKey(key), binaryVdf(value, spellKey)];
  });
  return Buffer.concat([...entries, Buffer.of(8)]);
}

/** `apps` has what is below "appinfo" for each app id. The records are in order of id. */
export function appInfoBytes(apps: Record<string, Block>, version: keyof typeof MAGIC = 29): Buffer {
  const keys = new Map<string, number>();
  const keyIndex = (key: string): Buffer => u32(keys.get(key) ?? keys.set(key, keys.size).size - 1);
  const records = Object.entries(apps).map(([appId, app]) => {
    const body = binaryVdf({ appinfo: { appid: Number(appId), ...app } }, version === 29 ? keyIndex : cString);
    const checksum = version === 27 ? [] : [createHash("sha1").update(body).digest()];
    const rest = Buffer.concat([Buffer.alloc(40, 1), ...checksum, body]);
    return Buffer.concat([u32(Number(appId)), u32(rest.length), rest]);
  });
  const header = [u32(MAGIC[version]), u32(1)];
  const content = Buffer.concat([...records, u32(0)]);
  if (version !== 29) return Buffer.concat([...header, content]);
  const table = [u32(keys.size), ...[...keys.keys()].map(cString)];
  return Buffer.concat([...header, u32(16 + content.length), u32(0), content, ...table]);
}
