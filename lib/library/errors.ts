// VesselError as users see it. Within lib/, its constructor takes only the codes of the table.
import { type ErrorDetails, VesselError as OwnError } from "../cli/errors.ts";

/** Something that Vessel could not do. The message has the form "Cannot ACTION: CAUSE". */
export type VesselError = OwnError;

/** A program may make errors of its own from this class, with any code. */
export interface VesselErrorConstructor {
  new (
    message: string,
    details: Omit<ErrorDetails, "code"> & { readonly code: string },
    // biome-ignore lint/suspicious/noExplicitAny: only this type passes both as an ErrorCode and as any other string.
  ): VesselError & { readonly code: any };
  readonly prototype: VesselError;
}

/** The class of the errors that the library throws. */
export const VesselError: VesselErrorConstructor = OwnError as VesselErrorConstructor;
