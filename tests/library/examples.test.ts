import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { account, BOOKWORM, BULLSEYE, testNeeding, tree, userNamespaces } from "../support/needs.ts";
import { PROJECT, sandbox } from "../support/sandbox.ts";
import { FROM_CHECKOUT, TOOLS } from "./runtimes.ts";

const EXAMPLES = join(PROJECT, "examples");

testNeeding(userNamespaces)("the shell example keeps its diary in a private home", async () => {
  await using box = sandbox();
  const script = box.write("home/diary.sh", readFileSync(join(EXAMPLES, "private-home.sh")), 0o755);

  await box.run([script, "one day"]);
  const { stdout } = await box.run([script, "the next"]);

  expect(stdout).toBe("one day\nthe next\n");
  expect(box.read("home/.var/app/org.example.Diary/diary")).toBe(stdout);
  expect(box.exists("home/diary")).toBe(false);
});

for (const [name, runtime] of Object.entries({ Bun: [], Deno: ["deno", "run", "--allow-all"] })) {
  testNeeding(
    userNamespaces,
    account,
    tree(BULLSEYE),
    tree(BOOKWORM),
  )(`the dax example compares trees on ${name}`, async () => {
    await using box = sandbox();
    const words = [". /etc/os-release; echo Debian; echo $VERSION_ID", BULLSEYE, BOOKWORM, "/no/such/tree"];
    const options = { ...FROM_CHECKOUT, env: { PATH: `${TOOLS}:${process.env.PATH}` } };

    const { stdout, stderr } = await box.run([...runtime, join(EXAMPLES, "compare-trees.ts"), ...words], options);

    expect(stdout, stderr).toMatch(/^bullseye: Debian 11\nbookworm: Debian 12\ntree: Cannot .*\n$/);
  });
}
