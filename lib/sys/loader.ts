// Where a system has no loader at the usual path, as on NixOS, programs are started as "ld-linux-x86-64.so.2 PROGRAM".

import { basename } from "./paths.ts";

const LOADER_NAME = /^ld(-[\w.-]+)?\.so(\.\d+)?$/;
const OPTION_WITH_VALUE = /^--(library-path|inhibit-rpath|audit|preload|argv0|glibc-hwcaps-(prepend|mask))$/;

export function isLoader(path: string): boolean {
  return LOADER_NAME.test(basename(path));
}

export interface LoaderCall {
  /** Without --argv0. */
  readonly options: readonly string[];
  readonly calledAs: string;
  readonly program: string;
  readonly words: readonly string[];
}

/** `words` are those after the loader's own name. */
export function splitLoaderCall(words: readonly string[]): LoaderCall {
  const options: string[] = [];
  let calledAs: string | undefined;
  let at = 0;
  for (let word = words[at]; word?.startsWith("--"); word = words[at]) {
    const length = OPTION_WITH_VALUE.test(word) ? 2 : 1;
    if (word === "--argv0") calledAs = words[at + 1];
    else options.push(...words.slice(at, at + length));
    at += length;
  }
  const program = words[at] ?? "";
  return { options, calledAs: calledAs ?? program, program, words: words.slice(at + 1) };
}

/** Of the words that start Vessel, its executable; or `undefined` where a JavaScript runtime runs its sources. */
export function executableIn(self: readonly string[]): string | undefined {
  return self.length === 1 || isLoader(self[0] ?? "") ? self.at(-1) : undefined;
}
