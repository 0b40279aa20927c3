// Locale names, of the form language[_TERRITORY][.codeset][@modifier].
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Environment } from "../../sys/self.ts";

/** In the order of glibc's numbers. LC_ALL has a number, but no file. */
export const CATEGORIES = [
  ...["LC_CTYPE", "LC_NUMERIC", "LC_TIME", "LC_COLLATE", "LC_MONETARY", "LC_MESSAGES", "LC_ALL"],
  ...["LC_PAPER", "LC_NAME", "LC_ADDRESS", "LC_TELEPHONE", "LC_MEASUREMENT", "LC_IDENTIFICATION"],
];
const VARIABLES = [...CATEGORIES, "HOST_LC_ALL", "LANG"];
/** Many games take this one for granted. */
const ALWAYS_WANTED = "en_US.UTF-8";
const BUILT_IN = ["", "C", "C.UTF-8", "C.utf8", "POSIX"];
const NAME = /^(\w[\w-]*)(?:\.(\w[\w-]*))?(@\w[\w-]*)?$/;

export interface LocaleName {
  readonly language: string;
  readonly codeset: string | undefined;
  /** With its "@", or empty. */
  readonly modifier: string;
}

export function parseLocaleName(name: string): LocaleName {
  const [, language = "", codeset, modifier = ""] = NAME.exec(name) ?? [];
  return { language, codeset, modifier };
}

/** The spelling under which glibc stores and also looks up a locale: "UTF-8" becomes "utf8". */
export function normalName(name: string): string {
  const { language, codeset, modifier } = parseLocaleName(name);
  if (codeset === undefined) return name;
  const plain = codeset.toLowerCase().replace(/[^a-z\d]/g, "");
  return `${language}.${/^\d+$/.test(plain) ? "iso" : ""}${plain}${modifier}`;
}

export function wantedLocales(environment: Environment): string[] {
  const names = new Set([ALWAYS_WANTED]);
  for (const variable of VARIABLES) {
    const name = environment.get(variable) ?? "";
    if (BUILT_IN.includes(name)) continue;
    if (NAME.test(name)) names.add(name);
    else log.warning(`Cannot generate the locale ${quote(name)} of ${variable}: that is not a valid locale name`);
  }
  return [...names].sort();
}
