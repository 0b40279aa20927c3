// The helper takes short cuts when it creates entries. These plans would show where one leads to the wrong place.
import { expect, test } from "bun:test";
import { encodePlan } from "../../lib/plan/helper.ts";
import { HELPER_IMAGE } from "../../lib/plan/helper-image.ts";
import { sandbox } from "../support/sandbox.ts";

/** Gives the regular files below the home. `stepsFor` gets a function from a root and a path in it to a place. */
async function filesAfter(stepsFor) {
  await using box = sandbox();
  const steps = stepsFor((root, path) => ({ within: box.path("home", root), path }));
  box.write("game/helper", Buffer.from(HELPER_IMAGE, "base64"), 0o755);
  box.write("game/plan", encodePlan({ steps, failureStatus: 1 }));
  const { stdout, stderr } = await box.sh("mkdir ~/a ~/b && ./helper 3 3<plan && cd && find . -type f | sort");
  expect(stderr).toBe("");
  return stdout.trimEnd().split("\n");
}

const file = (target) => ({ op: "file", target, content: "" });

test("entries in a row go to their own parents, however alike the paths are", async () => {
  const files = await filesAfter((at) =>
    [at("a", "/x/1"), at("b", "/x/2"), at("b", "/y/3"), at("b", "/y/z/4"), at("b", "/y/5")].map(file),
  );

  expect(files).toEqual(["./a/x/1", "./b/x/2", "./b/y/3", "./b/y/5", "./b/y/z/4"]);
});

test("an entry follows what has replaced or removed the way to its parent", async () => {
  const files = await filesAfter((at) => [
    { op: "symlink", target: at("a", "/way"), text: "." },
    { op: "symlink", target: at("a", "/way/way"), text: "other", existing: "replace" },
    file(at("a", "/way/1")),
    file(at("b", "/gone/2")),
    { op: "remove", target: at("b", "/gone/2") },
    { op: "remove", target: at("b", "/gone") },
    file(at("b", "/gone/3")),
  ]);

  expect(files).toEqual(["./a/other/1", "./b/gone/3"]);
});

test("missing parents are made inside the root, through dangling links, past dots and at any depth", async () => {
  const deep = "/d".repeat(40);
  const files = await filesAfter((at) => [
    { op: "symlink", target: at("a", "/absolute"), text: "/made/here" },
    { op: "symlink", target: at("a", "/up"), text: "../../b" },
    ...["/absolute/x/1", "/up/y/2", "/new/../../z//./3", `${deep}/4`].map((path) => file(at("a", path))),
  ]);

  expect(files).toEqual(["./a/b/y/2", `./a${deep}/4`, "./a/made/here/x/1", "./a/z/3"]);
});
