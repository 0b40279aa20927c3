#!/usr/bin/env bun
// Runs one command in several trees at once, each in a container that is thrown away, and prints what each said:
//   examples/compare-trees.ts "ldd --version | head -n 1" /var/lib/machines/*
// Deno runs it too, with "#!/usr/bin/env -S deno run --allow-all" as the first line.
import $ from "dax";
import { spawn, VesselError } from "../mod.ts";

async function answerOf(tree: string, script: string): Promise<string> {
  try {
    const child = spawn(["sh", "-c", script], {
      directory: tree,
      ephemeral: true,
      stdin: "null",
      stdout: "pipe",
    });
    // The container's output is a web stream, so it can feed a command of dax on the host.
    const [text, { code }] = await Promise.all([$`tr -s ' \n' ' '`.stdin(child.stdout).text(), child]);
    return code === 0 ? text.trim() : `failed with status ${code}`;
  } catch (error) {
    if (error instanceof VesselError) return error.message;
    throw error;
  }
}

const [script = "true", ...trees] = process.argv.slice(2);
const answers = await Promise.all(trees.map((tree) => answerOf(tree, script)));
for (const [index, tree] of trees.entries()) console.log(`${$.path(tree).basename()}: ${answers[index]}`);
