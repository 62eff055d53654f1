import { createInterface } from 'node:readline';
import { setTimeout as pause } from 'node:timers/promises';
import { UsageError } from '../errors.js';

/** Long enough for keys that were pressed earlier to be read and thrown away. */
const TYPE_AHEAD_MS = 50;

let queue: Promise<unknown> = Promise.resolve();

async function converse(
  question: string,
  accept: (answer: string) => boolean,
  signal: AbortSignal,
): Promise<string> {
  signal.throwIfAborted();
  // The terminal stays in line mode, so Ctrl-C is a signal as at any other time.
  const lines = createInterface({ input: process.stdin, terminal: false });
  let stop = (): void => undefined;
  try {
    return await new Promise<string>((resolve, reject) => {
      stop = () => reject(signal.reason as Error);
      signal.addEventListener('abort', stop);
      lines.once('close', () =>
        reject(new UsageError(`The input ended before the prompt was answered: ${question}`)),
      );
      // A line typed before the question appeared is not an answer to it.
      void pause(TYPE_AHEAD_MS).then(() => {
        if (signal.aborted) return;
        process.stderr.write(`? ${question} `);
        lines.on('line', (line) => (accept(line) ? resolve(line) : process.stderr.write(`? ${question} `)));
      });
    });
  } finally {
    signal.removeEventListener('abort', stop);
    lines.close();
  }
}

/** Asks on the terminal, one question at a time, until `accept` takes the answer. */
export function ask(
  question: string,
  accept: (answer: string) => boolean,
  signal: AbortSignal,
): Promise<string> {
  if (!process.stdin.isTTY || process.stdin.readableEnded) {
    throw new UsageError(`A prompt needs a terminal, and this run has none: ${question}`);
  }
  const answer = queue.then(() => converse(question, accept, signal));
  queue = answer.catch(() => undefined);
  return answer;
}
