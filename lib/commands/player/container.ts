import { type Container, findContainers, matchContainers, selectContainer } from "../../running/find.ts";
import { shownName, summaryOf } from "../../running/summary.ts";
import type { Environment } from "../../sys/self.ts";

export const CONTAINER_HELP = `NAME is a name, app ID or PID from "vessel ps", or the title of a Steam game.`;

function listedNames(container: Container): string[] {
  const summary = summaryOf(container);
  return [shownName(summary), summary.name];
}

export async function containerNamed(wanted: string, environment: Environment): Promise<Container> {
  const containers = findContainers();
  if (matchContainers(containers, wanted).length > 0) return selectContainer(containers, wanted);
  const { knownGames } = await import("./steam/shared.ts");
  const { matchGames } = await import("../../steam/games.ts");
  const [game, rival] = matchGames(knownGames(environment), wanted);
  const isRunning = game && !rival && containers.some(({ record }) => record.appId === game.appId);
  return isRunning ? selectContainer(containers, game.appId) : selectContainer(containers, wanted, listedNames);
}
