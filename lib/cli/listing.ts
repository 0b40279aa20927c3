/** Thrown by the parser of an option whose value was "help". The message is printed, and the command exits 0. */
export class Listing extends Error {}

/** Has `parse` answer "help" with the values that it takes. */
export function withListing<Value>(names: readonly string[], parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    if (text === "help") throw new Listing(names.join("\n"));
    return parse(text);
  };
}
