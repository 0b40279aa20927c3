// Options that contradict each other.

import { UsageError } from "../../../cli/errors.ts";
import { log } from "../../../cli/log.ts";
import { quote } from "../../../cli/quote.ts";
import type { SpawnFlags } from "./table.ts";

export function refuseIf(isWrong: unknown, message: string, remedy?: string): void {
  if (isWrong) throw new UsageError(message, remedy);
}

export function checkOptions(options: SpawnFlags): void {
  const { directory, image, template, ephemeral } = options;
  refuseIf(options.boot && options.asPid2, "Cannot combine --boot with --as-pid2");
  refuseIf(directory && image, "Cannot combine --directory with --image");
  refuseIf(
    options.mstack && (directory ?? image ?? template ?? options.ociBundle),
    "Cannot combine --mstack with --directory, --image, --template or --oci-bundle",
  );
  refuseIf(template && image, "Cannot combine --template with --image");
  refuseIf(template && ephemeral && directory, "Cannot combine --ephemeral with both --template and --directory");
  refuseIf(
    template && !ephemeral && !directory && !options.machine,
    "Cannot use --template: no destination was given for the copy",
    "Add --directory or --machine",
  );
  const journalLimit =
    options.forwardJournalMaxUse ??
    options.forwardJournalKeepFree ??
    options.forwardJournalMaxFileSize ??
    options.forwardJournalMaxFiles;
  refuseIf(
    journalLimit !== undefined && !options.forwardJournal,
    "Cannot limit a journal that is not forwarded",
    "Add --forward-journal",
  );
  const ids = [...options.setCredential, ...options.loadCredential].map(({ id }) => id).sort();
  const repeated = ids.find((id, index) => id === ids[index + 1]);
  refuseIf(repeated, `Cannot pass the credential ${quote(repeated ?? "")} twice`);
  if (options.shareSystem) log.warning("--share-system is deprecated; set SYSTEMD_NSPAWN_SHARE_SYSTEM=1 instead");
}
