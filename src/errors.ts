/** The base of every error that is a user's to mend. Its message stands alone, without a stack trace. */
export class OteError extends Error {
  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** A message, header or element is defined in a way that cannot work. */
export class DefinitionError extends OteError {}

/** A value does not fit its element, or bytes do not fit their message. */
export class ValueError extends OteError {}

/** A value was asked of a message that has not supplied one. */
export class NoDataError extends OteError {}

/** A rig is described wrongly, or one of its sockets, threads or units failed. */
export class RigError extends OteError {}

/** A function or command was called with arguments, or at a time, that make no sense. */
export class UsageError extends OteError {}

/** A capture cannot be read or written, or does not fit the rig or the script. */
export class CaptureError extends OteError {}

/** The store cannot be opened, read or written. */
export class StoreError extends OteError {}

/** The store is sound, and refuses a change because of another one, or of a lock. */
export class ConflictError extends StoreError {}

/** A check or wait was cut short: by a time limit, a signal, a fault of the rig, or the release of its reader. */
export class StoppedError extends OteError {}

/** The text of anything thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** The `code` that system and library errors carry, such as `EADDRINUSE`. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** The message of an error that has several problems to tell at once. */
export function listing(heading: string, problems: readonly string[], most = 20): string {
  const more = problems.length > most ? [`… and ${problems.length - most} more`] : [];
  return [heading, ...problems.slice(0, most), ...more].join('\n  ');
}
