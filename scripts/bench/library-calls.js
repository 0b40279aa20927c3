// Times calls of the library in turns with the executable, and prints both medians. Node 20 has to read this file.
// A shell times the executable, so that the peer's time holds nothing of this runtime's cost of starting a child.
import { execFileSync } from "node:child_process";
import process from "node:process";

const [module, executable, rounds] = process.argv.slice(2);
const { wrap } = await import(module);
const WARM_UP_ROUNDS = 5;
const TIMED = 'began=$EPOCHREALTIME; "$0" wrap -- true && echo "$began $EPOCHREALTIME"';

async function timeCall() {
  const began = performance.now();
  await wrap(["true"], { throwOnFailure: true });
  return performance.now() - began;
}

function timeExecutable() {
  const [began, ended] = execFileSync("bash", ["-c", TIMED, executable], { encoding: "utf8" }).split(" ");
  return (Number(ended) - Number(began)) * 1000;
}

const turns = [];
for (let round = 0; round < WARM_UP_ROUNDS + Number(rounds); round++) turns.push([await timeCall(), timeExecutable()]);
const timesOf = (side) => turns.slice(WARM_UP_ROUNDS).map((turn) => turn[side]);
console.log(JSON.stringify([0, 1].map((side) => timesOf(side).sort((a, b) => a - b)[Math.floor(rounds / 2)])));
