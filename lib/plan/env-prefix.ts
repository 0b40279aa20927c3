// Changes the variables of a command that somebody else starts.

/** Without a value, the variable is removed. */
export type VariableChange = readonly [name: string, value: string | undefined];

export function withEnvPrefix(argv: readonly string[], changes: readonly VariableChange[]): readonly string[] {
  if (changes.length === 0) return argv;
  const removals = changes.flatMap(([name, value]) => (value === undefined ? ["-u", name] : []));
  const assignments = changes.flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  // env(1) would take such a command for an assignment or an option.
  const command = /=|^-/.test(argv[0] ?? "") ? ["/bin/sh", "-c", 'exec "$@"', "sh", ...argv] : argv;
  return ["/usr/bin/env", ...removals, ...(assignments.length > 0 ? ["--", ...assignments] : []), ...command];
}
