#!/usr/bin/env node
import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { OteError } from '../errors.js';
import { printable } from '../report/printable.js';
import { hidePasswords } from '../secrets.js';
import { exit, guardExit } from './exit.js';
import { createProgram } from './program.js';

async function main(): Promise<number> {
  let status = 0;
  try {
    await createProgram((result) => (status = result)).parseAsync();
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    process.stderr.write(
      `error: ${printable(hidePasswords(error instanceof OteError ? error.message : inspect(error)))}\n`,
    );
    return error instanceof OteError ? 2 : 1;
  }
}

const streams = [process.stdout, process.stderr];
// A reader that has gone away, such as `head`, must not cost a run its results.
for (const stream of streams) stream.on('error', () => undefined);
guardExit();
const status = await main();
await Promise.all(streams.map((stream) => new Promise((flushed) => stream.write('', flushed))));
// Timers and sockets that scripts left open would keep the process alive.
exit(status);
