import type { Cache } from "../../cache/store.ts";
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import type { Environment } from "../../sys/self.ts";
import { Tree } from "../../tree/tree.ts";
import { wantedLocales } from "./names.ts";

type TreeName = Pick<Tree, "root" | "layout">;

export interface LocaleRequest {
  readonly environment: Environment;
  readonly system: TreeName;
  readonly spare?: TreeName;
  readonly searched?: readonly string[];
  readonly inParallel: boolean;
  /** Whether the directory's own path goes into LOCPATH, rather than that of a mount of it. */
  readonly isListed?: true;
}

/** Returns a directory for LOCPATH if the command needs one. Whatever goes wrong is only a warning. */
export async function provideLocales(request: LocaleRequest, cache: Cache): Promise<string | undefined> {
  const { system, spare, searched = [], inParallel } = request;
  const names = wantedLocales(request.environment);
  try {
    const { directory, value } = await cache.obtain({
      kind: "locales",
      key: [names, system.root, spare?.root, searched],
      unusableRoots: request.isListed && /:/,
      async build(directory, inputs) {
        const { generateLocales } = await import("./generate.ts");
        const noting = ({ root, layout }: TreeName): Tree => new Tree(root, layout, inputs);
        return generateLocales({
          names,
          system: noting(system),
          spare: spare && noting(spare),
          searched,
          inParallel,
          directory,
        });
      },
    });
    for (const warning of value.warnings) log.warning(warning);
    return value.needsPath ? directory : undefined;
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    log.warning(error.message);
    return undefined;
  }
}
