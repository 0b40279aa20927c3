// An option is declared once. Parsing, help, man pages, completions and the library's types derive from it.

export interface Option {
  /** "--name", or "-x" for an option without a long form. */
  readonly flag: string;
  /** Other spellings, long or short. */
  readonly aliases?: readonly string[];
  /** For a switch: the flag that turns it off. */
  readonly opposite?: string;
  /** Names the value in help. An option without it is a switch. */
  readonly value?: string;
  /** Makes the value optional: it is then accepted only after "=", and this stands in for it. */
  readonly implicit?: string;
  /** Further flags that each stand for this option with a fixed value. */
  readonly shorthands?: Readonly<Record<string, string>>;
  /** Every use counts. Otherwise the last one wins. */
  readonly repeat?: true;
  /** The variable that applies when the command line is silent. A switch takes 1 or 0. */
  readonly env?: string;
  /** The values to show and complete; without `parse`, also the only ones accepted. */
  readonly choices?: readonly string[];
  /** Turns the text into a value, or throws `InvalidValue`. */
  readonly parse?: (text: string) => unknown;
  readonly help: string;
  /** Starts a new section of the help. */
  readonly section?: string;
  /** Accepted, but left out of help and completions. */
  readonly hidden?: true;
}

export type OptionTable = Readonly<Record<string, Option>>;

/** What one use of an option yields. */
export type ValueOf<O extends Option> = O extends { parse: (text: string) => infer Value }
  ? Value
  : O extends { choices: readonly (infer Choice)[] }
    ? Choice
    : O extends { value: string }
      ? string
      : boolean;

/** A repeatable option gives a list; any other is `undefined` when it was not given. */
export type Values<Table extends OptionTable> = {
  readonly [Key in keyof Table]: Table[Key] extends { repeat: true }
    ? readonly ValueOf<Table[Key]>[]
    : ValueOf<Table[Key]> | undefined;
};

/** One use of an option, for commands where their order matters. */
export type Use<Table extends OptionTable> = {
  readonly [Key in keyof Table]: { readonly key: Key; readonly flag: string; readonly value: ValueOf<Table[Key]> };
}[keyof Table];

export interface Parsed<Table extends OptionTable> {
  readonly options: Values<Table>;
  /** The command line's options in order. Those from the environment are not among them. */
  readonly uses: readonly Use<Table>[];
  readonly operands: readonly string[];
}

/** Its message says what is wrong with the value, such as "it must be an absolute path". */
export class InvalidValue extends Error {}

/** Every flag that selects the option. */
export function spellings(option: Option): string[] {
  const opposite = option.opposite ? [option.opposite] : [];
  return [option.flag, ...(option.aliases ?? []), ...opposite, ...Object.keys(option.shorthands ?? {})];
}
