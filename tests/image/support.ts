import { expect } from "bun:test";
import { until } from "../support/child.ts";
import { expectRefusal, ownHost, testHost } from "../support/host.ts";
import { file, testNeeding } from "../support/needs.ts";
import { fingerprint, Images, imageTools } from "./images.ts";

export const imageTest = (...needs) => testNeeding(ownHost, imageTools, file("/dev/loop-control"), ...needs);

/** A host with `images` to make. Every test on it ends by checking that no loop device is left. */
export async function imageHost() {
  const host = await testHost();
  host.images = new Images(host);
  host.loops = async () => (await host.must("losetup --list")).split("\n").filter((line) => line.includes(host.root));
  host.expectUnused = async (image, words, reason) => {
    const before = fingerprint(image);
    expectRefusal(await host.spawn(["-i", image, ...words], "echo started"), reason);
    expect(fingerprint(image)).toBe(before);
  };
  host.onDispose(() => until(async () => (await host.loops()).length === 0, "the loop devices to go"));
  return host;
}

/** A script that prints the `name` file in each directory, or "-". */
export function namesIn(...directories) {
  return `for d in ${directories.join(" ")}; do cat $d/name 2>/dev/null || printf -- -; echo; done | xargs`;
}
