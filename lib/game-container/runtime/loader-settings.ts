// Shows the Vulkan loader's settings, worded for the container, where its loader looks for them.
import { LOADER_SETTINGS, type LoaderSettings } from "../../graphics/stack.ts";
import { isWithin, join, relative } from "../../sys/paths.ts";
import { USER_DIRECTORIES, userDirectory } from "../../sys/user.ts";
import type { ContainerBuilder } from "../builder.ts";
import { file } from "../steps.ts";
import { emptyCover } from "../view.ts";

/** A private home has XDG directories of its own, and shows each of them at two paths. */
function placesInContainer({ environment, variables, home }: ContainerBuilder, directory: string): string[] {
  for (const kind of ["config", "data"] as const) {
    const [outside, inside] = [userDirectory(environment, kind), userDirectory(variables, kind)];
    if (!outside || !inside || inside === outside || !isWithin(directory, outside)) continue;
    return [inside, join(home, USER_DIRECTORIES[kind].inHome)].map((base) => join(base, relative(outside, directory)));
  }
  return [directory];
}

function mountPointFor({ view, home }: ContainerBuilder, place: string): string {
  const inHome = isWithin(place, home) ? join(view.host.realPath(home) ?? home, relative(home, place)) : undefined;
  if (inHome !== undefined && view.privatePlace(inHome)) return inHome;
  const found = view.host.resolve(place);
  if (found) view.keepLinks(found);
  return found?.path ?? place;
}

export function addLoaderSettings(builder: ContainerBuilder, settings: readonly LoaderSettings[]): void {
  // Of two for one place, the one that the loader meets first stays.
  for (const { directory, content } of settings.toReversed()) {
    for (const path of placesInContainer(builder, directory).map((place) => mountPointFor(builder, place))) {
      builder.view.cover(path, { steps: [...emptyCover(path).steps, file(join(path, LOADER_SETTINGS.name), content)] });
    }
  }
}
