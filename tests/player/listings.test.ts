import { expect, test } from "bun:test";
import * as needs from "../support/needs.ts";
import { sandbox } from "../support/sandbox.ts";
import { addGame } from "./steam.ts";

test("bare vessel names the two commands to start with", async () => {
  await using box = sandbox();

  const run = await box.vessel([]);

  expect(run.status).toBe(0);
  expect(run.stdout).toContain("  vessel install\n  vessel steam enable --all\n");
});

test("control characters in a title reach neither a table nor JSON as they are", async () => {
  await using box = sandbox();
  const title = "a\x1b[2J\u009b\u202eb";
  addGame(box, 7, title);

  const table = await box.vessel(["steam", "games"]);
  const json = await box.vessel(["steam", "games", "--json"]);

  expect(table.stdout).toContain(String.raw`a\x1b[2J\xc2\x9b\xe2\x80\xaeb`);
  expect(json.stdout).toMatch(/^[ -~\n]*$/);
  expect(JSON.parse(json.stdout)[0].name).toBe(title);
});

needs.testNeeding(needs.program("script"))(
  "on a terminal a table fits its width, and has colour unless NO_COLOR is set",
  async () => {
    await using box = sandbox();
    addGame(box, 7, "長".repeat(50));
    const onTerminal = (env) => box.run(["script", "-qec", "stty cols 40; vessel steam games", "/dev/null"], { env });

    expect((await onTerminal({})).stdout).toContain("\x1b[1mAPP ID");
    expect((await onTerminal({ NO_COLOR: "1" })).stdout).toBe(
      `APP ID  VESSEL  NAME\r\n7       no      ${"長".repeat(10)}...\r\n`,
    );
    expect((await box.vessel(["steam", "games"])).stdout).toBe(
      `APP ID  VESSEL  NAME\n7       no      ${"長".repeat(50)}\n`,
    );
  },
);

test.each([["home list"], ["cache"]])("an empty %s is an empty JSON list, and creates nothing", async (name) => {
  await using box = sandbox();

  const run = await box.vessel([...name.split(" "), "--json"]);

  expect([run.status, JSON.parse(run.stdout), box.list("home")]).toEqual([0, [], []]);
});
