// The scratch directory of one run, and the player who works in it.
import $, { type Path } from "dax";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { EXECUTABLE } from "../project.ts";
import { addCopy } from "./builds.ts";
import type { Contender } from "./measure.ts";

/** An id that needs no account. */
const PLAYER = 61000;
export const TREES: Path = $.path(process.env.VESSEL_TEST_TREES ?? "/var/cache/vessel-test");
export const BASELINE: Contender = { argv: ["bwrap", "--dev-bind", "/", "/", "true"], uid: PLAYER };

export class Workspace {
  readonly root: Path;
  readonly vessel: string;
  #homes = 0;

  constructor(root: string) {
    this.root = $.path(root);
    this.vessel = addCopy(EXECUTABLE.toString(), this.root.join("vessel").toString());
    process.chdir(this.playersDirectory("game").toString());
  }

  playersDirectory(name: string): Path {
    const directory = this.root.join(name).ensureDirSync();
    directory.chownSync(PLAYER, PLAYER);
    return directory;
  }

  newHome(): Path {
    return this.playersDirectory(`home-${this.#homes++}`);
  }

  /** Vessel, as the player. */
  player(words: readonly string[], home = this.newHome(), variables: Contender["variables"] = {}): Contender {
    return { argv: [this.vessel, ...words], uid: PLAYER, variables: { HOME: home.toString(), ...variables } };
  }

  /** `wrap` with a runtime, the host's graphics and a private home, and two locales that no system has installed. */
  warmGame(runtime: Path, home = this.newHome(), command = ["true"]): Contender {
    return this.player(gameWords(runtime, ["--", ...command]), home, { LANG: "en_IN", LC_TIME: "pt_BR.UTF-8" });
  }

  /** The same without locales, and with its cache removed before each turn. */
  coldGame(runtime: Path, home = this.newHome()): Contender {
    const prepare = (): void => removeTree(home.join(".cache/vessel").toString());
    return { ...this.player(gameWords(runtime, ["--no-generate-locales", "--", "true"]), home), prepare };
  }
}

function gameWords(runtime: Path, rest: readonly string[]): string[] {
  return ["wrap", `--runtime=${runtime}`, "--unshare-home", "--steam-app-id=70", ...rest];
}
