/** A run that the store could not take: a file of its events, one JSON line each. This is a stored format. */
import { closeSync, mkdirSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, StoreError } from '../errors.js';
import type { InputEvent, RunEvent } from './events.js';
import { partsOf, type RunResult, type ScriptResult } from './run.js';

export const UNSAVED_RUN = { kind: 'ote-runtime unsaved run', format: 1 } as const;

const CHARACTERS_A_WRITE = 2 ** 16;

function* scriptEvents(script: ScriptResult): Generator<RunEvent> {
  yield { kind: 'script-started', name: script.name, file: script.file };
  for (const part of partsOf(script)) {
    const { name, requirements, location, applicability, points, packed, log, errors, ...ending } = part;
    const role = part === script.setup ? 'setup' : part === script.teardown ? 'teardown' : 'case';
    yield { kind: 'case-started', role, header: { name, requirements, location, applicability } };
    for (const point of packed?.among(points) ?? points) yield { kind: 'point', point };
    for (const entry of log) yield { kind: 'log', entry };
    for (const error of errors) yield { kind: 'case-error', error };
    if (ending.verdict !== 'running') yield { kind: 'case-ended', ending };
  }
  if (script.inputs) yield { kind: 'script-ended', verdict: script.verdict, inputs: script.inputs };
}

function* eventsOf(run: RunResult, inputs: readonly InputEvent[]): Generator<RunEvent> {
  const { id, rig, clock, branch, view, grep, recording, replayOf, host, user, gitRevision, gitModified } =
    run;
  const {
    system,
    runtimeVersion,
    startedAt,
    endedAt,
    requirements,
    messages,
    sockets,
    buses,
    verdict,
    totals,
  } = run;
  const header = {
    id,
    rig,
    clock,
    branch,
    view,
    grep,
    recording,
    replayOf,
    host,
    system,
    user,
    gitRevision,
    gitModified,
    runtimeVersion,
    startedAt,
  };
  yield { kind: 'run-started', header, requirements };
  for (const error of run.errors) yield { kind: 'run-error', error };
  yield* inputs;
  for (const script of run.scripts) yield* scriptEvents(script);
  for (const text of run.warnings) yield { kind: 'warning', text };
  for (const { name: unit, command, output: text, exitCode, signal } of run.units) {
    yield { kind: 'unit', event: { unit, kind: 'started', command } };
    yield { kind: 'unit', event: { unit, kind: 'output', text } };
    yield { kind: 'unit', event: { unit, kind: 'exited', exitCode, signal } };
  }
  yield { kind: 'traffic', statistics: { messages, sockets, buses } };
  if (recording !== null) yield { kind: 'recording', path: resolve(recording) };
  yield { kind: 'run-ended', verdict, endedAt: endedAt ?? startedAt, totals };
}

function writeLines(path: string, events: Iterable<RunEvent>): void {
  const descriptor = openSync(path, 'wx', 0o600);
  try {
    let text = `${JSON.stringify(UNSAVED_RUN)}\n`;
    for (const event of events) {
      text += `${JSON.stringify(event)}\n`;
      if (text.length < CHARACTERS_A_WRITE) continue;
      writeFileSync(descriptor, text);
      text = '';
    }
    writeFileSync(descriptor, text);
  } finally {
    closeSync(descriptor);
  }
}

/** Gives the file's path. The project's disk may be the one that is full, so other places are tried after it. */
export function keepUnsavedRun(run: RunResult, inputs: readonly InputEvent[]): string {
  const folders = [join('.ote', 'unsaved'), tmpdir(), ...(process.platform === 'linux' ? ['/dev/shm'] : [])];
  const attempts: { path: string; reason: string }[] = [];
  for (const folder of folders) {
    const path = join(folder, `ote-run-${run.id}.jsonl`);
    try {
      mkdirSync(folder, { recursive: true });
      writeLines(path, eventsOf(run, inputs));
    } catch (error) {
      attempts.push({ path, reason: messageOf(error) });
      continue;
    }
    for (const partial of attempts) tryToRemove(partial.path);
    return path;
  }
  throw new StoreError(
    `The results could not be kept whole in a file either: ${attempts.map(({ path, reason }) => `${path} (${reason})`).join(', ')}`,
  );
}

function tryToRemove(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // Its folder could not be made, so there is no file.
  }
}
