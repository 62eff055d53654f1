/** What is checked of events that come from a rig or a file: all that its readers rely on. Other keys are kept as they come. */
import { z } from 'zod';

const [text, flag, number] = [z.string(), z.boolean(), z.number()];
const name = text.min(1);
const time = z.iso.datetime();
const texts = z.array(text);
const sha256 = text.regex(/^[\da-f]{64}$/);
const input = z.looseObject({ name, sha256 });
const verdict = z.enum(['passed', 'failed', 'aborted', 'interrupted', 'skipped']);
const error = z.looseObject({ name: text, message: text, stack: texts });
const samples = z.array(z.tuple([number, z.unknown()]));
const counts = z.record(text, number);
const objects = z.array(z.looseObject({}));

const header = z.object({
  ...{ id: text, rig: name, clock: z.enum(['real', 'virtual']), branch: name, host: text, user: text },
  ...{ view: text.nullable(), grep: text.nullable(), recording: text.nullable(), replayOf: text.nullable() },
  ...{ gitRevision: text.nullable(), gitModified: flag.nullable(), runtimeVersion: text, startedAt: time },
  system: z.looseObject({}).optional(),
});

const point = z.looseObject({
  ...{
    name,
    check: text,
    passed: flag,
    elapsedMs: number,
    transmissions: number,
    location: text,
    timeMs: number,
  },
  ...{ expectation: text, observation: text, notes: texts.optional(), points: objects.optional() },
  plot: z.looseObject({ samples, bands: z.array(z.array(z.unknown())) }).optional(),
});

const event = <Kind extends string | string[]>(kind: Kind, shape: z.ZodRawShape) =>
  z.object({ kind: z.literal([kind].flat()), ...shape });

export const EVENT = z.discriminatedUnion('kind', [
  event('run-started', { header, requirements: z.array(input) }),
  event('script-started', { name, file: text }),
  event('case-started', {
    role: z.enum(['setup', 'case', 'teardown']),
    header: z.object({ name, requirements: texts, location: text, applicability: text.optional() }),
  }),
  event('point', { point }),
  event('aftermath', { index: number, samples }),
  event('log', { entry: z.looseObject({ timeMs: number, kind: text, text }) }),
  event(['case-error', 'run-error'], { error }),
  event('case-ended', {
    ending: z.object({
      verdict,
      durationMs: number,
      checkedNothing: flag,
      skipReason: text.optional(),
      notApplicable: flag.optional(),
    }),
  }),
  event('script-ended', {
    verdict,
    inputs: z.looseObject({ sources: z.array(input), definitions: z.array(input) }),
  }),
  event(['source', 'definition', 'interface'], { input, content: text }),
  event('recording', { sha256 }),
  event('unit', { event: z.looseObject({ unit: text, kind: text }) }),
  event('warning', { text, isDivergence: flag.optional() }),
  event('traffic', { statistics: z.object({ messages: objects, sockets: objects, buses: objects }) }),
  event('run-ended', {
    verdict: verdict.exclude(['skipped']),
    endedAt: time,
    totals: z.object({ cases: counts, points: counts }),
  }),
]);
