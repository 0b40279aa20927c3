import { expect, test } from "bun:test";
import { sandbox } from "../support/sandbox.ts";

test("the command's output and exit status are kept", async () => {
  await using box = sandbox();

  const run = await box.vessel(["adverb", "--", "sh", "-c", "cat; echo err >&2; exit 7"], { input: "in" });

  expect(run).toMatchObject({ status: 7, stdout: "in", stderr: "err\n" });
});
