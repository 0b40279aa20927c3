// The format of /etc/passwd and /etc/group, which getent prints too.

/** The fields of each line of a file such as /etc/passwd. */
export function splitRecords(text: string): string[][] {
  return text
    .split("\n")
    .filter((line) => line !== "")
    .map((line) => line.split(":"));
}

/** The record of a name, or of a number in the third field. */
export function findRecord(records: readonly string[][], key: string): string[] | undefined {
  return records.find((fields) => fields[/^\d+$/.test(key) ? 2 : 0] === key);
}
