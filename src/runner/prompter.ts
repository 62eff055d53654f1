import { createInterface } from 'node:readline';
import { setTimeout as pause } from 'node:timers/promises';
import { UsageError } from '../errors.js';

/** Long enough for keys that were pressed earlier to be read and thrown away. */
const TYPE_AHEAD_MS = 50;

const HINTS = { pause: ' [Enter]', 'pass-fail': ' [pass/fail]', text: '' } as const;

export type PromptKind = keyof typeof HINTS;

export interface Prompt {
  readonly kind: PromptKind;
  readonly text: string;
}

type Operator = (prompt: Prompt, signal: AbortSignal) => Promise<string>;

export function isAnswerTo({ kind }: Prompt, line: string): boolean {
  return kind !== 'pass-fail' || /^\s*(p|pass|y|yes|f|fail|n|no)\s*$/i.test(line);
}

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

let operator: Operator | undefined;

/** Has prompts go to someone else than the terminal. */
export function setOperator(other: Operator): void {
  operator = other;
}

/** One question at a time. */
export function ask(prompt: Prompt, signal: AbortSignal): Promise<string> {
  const question = `${prompt.text}${HINTS[prompt.kind]}`;
  if (!operator && (!process.stdin.isTTY || process.stdin.readableEnded)) {
    throw new UsageError(`A prompt needs a terminal, and this run has none: ${question}`);
  }
  const answer = queue.then(() =>
    operator ? operator(prompt, signal) : converse(question, (line) => isAnswerTo(prompt, line), signal),
  );
  queue = answer.catch(() => undefined);
  return answer;
}
