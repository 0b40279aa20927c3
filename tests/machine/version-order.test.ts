import { expect, test } from "bun:test";
import fc from "fast-check";
import { compareVersions } from "../../lib/machine/root/version-order.ts";
import * as needs from "../support/needs.ts";

const version = fc.string({ unit: fc.constantFrom("0", "1", "10", "a", "B", "~", "-", "^", ".", "_"), maxLength: 5 });

test("each kind of separator has its place", () => {
  const ascending = ["4.9", "5~rc2", "5", "5-b", "5-2", "5^p1", "5.b", "5.0", "5b", "6", "10", "1".repeat(30)];

  expect(ascending.toReversed().sort(compareVersions)).toEqual(ascending);
});

test("versions are in a total order", () => {
  fc.assert(
    fc.property(version, version, version, (...versions) => {
      const [first, second, third] = versions.sort(compareVersions);

      expect(compareVersions(first, second) + compareVersions(second, first)).toBe(0);
      expect(compareVersions(first, third)).toBeLessThanOrEqual(0);
    }),
    { seed: 5, numRuns: 3000 },
  );
});

needs.testNeeding(needs.program("systemd-analyze"))("the order is that of systemd-analyze", () => {
  const part = fc.constantFrom("1", "2", "10", "02", "a", "rc", "B");
  const parts = fc.array(fc.tuple(fc.constantFrom("~", "-", "^", "."), part), { maxLength: 3 });
  const realistic = parts.map((list) => `1${list.flat().join("")}`);
  const signs = { 0: 0, 11: 1, 12: -1 };

  fc.assert(
    fc.property(realistic, realistic, (a, b) => {
      expect(compareVersions(a, b)).toBe(signs[Bun.spawnSync(["systemd-analyze", "compare-versions", a, b]).exitCode]);
    }),
    { seed: 5, numRuns: 150 },
  );
});
