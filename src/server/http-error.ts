import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { ConflictError, OteError, StoreError } from '../errors.js';
import { NoRunError } from '../results/run-finder.js';
import { hidePasswords } from '../secrets.js';
import { suggest } from '../spelling.js';
import { ServerError } from '../store/remote/client.js';

export class HttpError extends OteError {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function notFound(what: string, name: string, known?: readonly string[]): HttpError {
  return new HttpError(404, `There is no ${what} ${name}${known ? `; ${suggest(name, known)}` : ''}`);
}

/** Of every answer that is no success. */
export const ERROR_BODY = z.object({
  error: z.object({
    status: z.int(),
    code: z.string().describe("The status's name, such as not-found"),
    message: z.string(),
  }),
});

/** `undefined` for a fault of the server or its database. */
export function refusalOf(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof ServerError) return new HttpError(error.status === 409 ? 409 : 502, error.message);
  if (error instanceof StoreError && error.cause !== undefined && !(error.cause instanceof OteError))
    return undefined;
  if (error instanceof OteError)
    return new HttpError(
      error instanceof ConflictError ? 409 : error instanceof NoRunError ? 404 : 400,
      error.message,
    );
  const { statusCode = 500, message } = error as { statusCode?: number; message: string };
  return statusCode < 500 ? new HttpError(statusCode, message) : undefined;
}

export function bodyOf({ status, message }: HttpError): z.infer<typeof ERROR_BODY> {
  const code = (STATUS_CODES[status] ?? 'error').toLowerCase().replaceAll(' ', '-');
  return { error: { status, code, message: hidePasswords(message) } };
}
