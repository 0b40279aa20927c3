import { expect } from "bun:test";
import { EVERYONE, hostTest, ROOT, SINGLE_ID } from "./host.ts";

const inDebian = (host) => ["-xD", host.bookworm, `--bind-ro=${host.executable}:/usr/bin/vessel`];

hostTest(EVERYONE, "wrap runs inside spawn, for root and for a user", async (host) => {
  const script = "cd; readlink /proc/self/ns/mnt; vessel wrap -- sh -c 'readlink /proc/self/ns/mnt; id -un'";

  for (const user of ["root", "games"]) {
    const [outer, inner, name] = (await host.output([...inDebian(host), "-u", user], script)).split("\n");
    expect([inner !== outer, name]).toEqual([true, user]);
  }
});

hostTest([ROOT, SINGLE_ID], "spawn runs inside spawn", async (host) => {
  const script = "vessel spawn -PD /srv -M inner sh -c 'echo $$ $(hostname)'";

  for (const flags of [[], ["-U"]]) {
    const tree = `--bind=${host.tree}:/srv`;
    expect(await host.output([...inDebian(host), tree, ...flags], script.replace("-P", "--read-only -P"))).toBe(
      "1 inner",
    );
  }
});

hostTest(SINGLE_ID, "spawn runs inside wrap", async (host) => {
  const run = await host.vessel(["wrap", `--filesystem=${host.root}`, "--", ...host.command([], "hostname")]);

  expect(run).toMatchObject({ status: 0, stdout: "small\n" });
});
