// Says which program does the work, or why none can. Its argument is the option `executable`.
import process from "node:process";
import { wrap } from "vessel";

async function main() {
  const executable = process.argv[2];
  // Called as if it were Vessel, it would start itself without end.
  if (executable?.startsWith("--")) return "started again";
  try {
    return await wrap(["echo", "inside"], { executable }).text();
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}

void main().then((outcome) => console.log(outcome.trim()));
