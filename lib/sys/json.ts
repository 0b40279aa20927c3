// Reading JSON that anybody may have written. Whatever has the wrong shape is a `ShapeError`.

export class ShapeError extends Error {}

export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function asObject(value: unknown): JsonObject {
  if (isObject(value)) return value;
  throw new ShapeError("an object is missing");
}

export function asText(value: unknown): string {
  if (typeof value === "string" && !value.includes("\0")) return value;
  throw new ShapeError("a string is missing");
}

export function asCount(value: unknown, most: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new ShapeError("a number is missing or out of range");
}

export function asList<T>(value: unknown, asItem: (item: unknown) => T): T[] {
  if (Array.isArray(value)) return value.map((item) => asItem(item));
  throw new ShapeError("a list is missing");
}

export function optional<T>(value: unknown, as: (value: unknown) => T): T | undefined {
  return value === undefined ? undefined : as(value);
}

/** Gives `undefined` unless the text is a JSON object that `read` accepts. */
export function readJsonObject<T>(text: string, read: (object: JsonObject) => T): T | undefined {
  try {
    return read(asObject(JSON.parse(text)));
  } catch (error) {
    // Some runtimes answer deep nesting with a RangeError.
    if (error instanceof ShapeError || error instanceof SyntaxError || error instanceof RangeError) return undefined;
    throw error;
  }
}
