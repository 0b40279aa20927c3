// What has to follow a captured library from the provider, because the runtime's would not work with it.
import { quote } from "../../cli/quote.ts";
import { basename } from "../../sys/paths.ts";
import { ElfError } from "../elf/image.ts";
import type { Collector } from "./collector.ts";
import { type Family, familyOf } from "./families.ts";
import type { Library } from "./finder.ts";
import { privateUsers } from "./users.ts";

function collectFamily(collector: Collector, { members, isExact }: Family): void {
  for (const name of collector.runtime.namesMatching(members)) {
    if (collector.captured.has(name) || !/\.so\.\d+$/.test(name)) continue;
    if (isExact) collector.force(name);
    else collector.offer(name);
  }
}

/** Tells whether the provider has a counterpart of the runtime's program or library. */
function replaceUser(collector: Collector, path: string): boolean {
  const { provider, runtime, stack } = collector;
  const own = runtime.open(path);
  if (own && !(own instanceof ElfError) && own.soname && collector.force(own.soname)) return true;
  const counterpart = provider.find(path) ?? provider.find(`/usr/bin/${basename(path)}`);
  if (!counterpart || !collector.captureDependencies(counterpart)) return false;
  stack.place(path, counterpart.realPath);
  return true;
}

function replacePrivateUsers(collector: Collector, name: string, library: Library): void {
  const pair = collector.pairOf(name, library);
  for (const path of pair ? privateUsers(collector.runtime, pair) : []) {
    if (replaceUser(collector, path)) continue;
    collector.stack.warn(`The runtime's ${quote(path)} will not work: a driver or module needs a newer ${quote(name)}`);
  }
}

export function collectCoupledLibraries(collector: Collector): void {
  const seen = new Set<Family>();
  // This also visits what it captures on the way.
  for (const [name, library] of collector.captured) {
    const family = familyOf(name);
    if (family && !seen.has(family)) collectFamily(collector, family);
    if (family) seen.add(family);
    if (collector.overruled.has(name)) replacePrivateUsers(collector, name, library);
  }
}
