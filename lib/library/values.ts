// The types of options' values. command-options.ts is generated in terms of them.

/** A path, or a `file:` URL. A relative one starts from the option `cwd`. */
export type Path = string | URL;

/** A number, which may be written as text. */
export type Numeric = number | `${number}`;

type YesOrNoWord = "yes" | "no" | "y" | "n" | "true" | "false" | "t" | "f" | "on" | "off";

/** A boolean, or one of systemd's words for it. */
export type YesOrNo = boolean | 0 | 1 | "0" | "1" | YesOrNoWord | Capitalize<YesOrNoWord> | Uppercase<YesOrNoWord>;

/** What can be repeated takes one value or a list. */
export type Repeated<Value> = Value | readonly Value[];

/** Variables by name, or items of the form NAME=VALUE. In `env`, `undefined` removes the variable. */
export type Assignments = Readonly<Record<string, string | undefined>> | Repeated<string>;

/**
 * Lets a plain `string` stand for a choice, to be checked when the command starts. A literal has to be one of the
 * choices. TypeScript widens the literals in an object that has no annotation, and such objects have to fit.
 */
export type Unchecked<Text extends string> = string extends Text ? Text : never;

/** What an option takes, as far as JavaScript's types tell. Vessel's own parser checks the rest. */
export type Kind =
  | "switch"
  | "text"
  | "path"
  | "textOrNumber"
  /** A number that names one of our descriptors, alone or after "=". */
  | "descriptor"
  | "yesOrNo"
  | "assignments";

/** What the library needs of a row in a command's option table. */
export interface OptionSpec {
  readonly kind: Kind;
  readonly flag: string;
  readonly opposite?: string;
  readonly implicit?: string;
  readonly repeat?: true;
  readonly env?: string;
}

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;
