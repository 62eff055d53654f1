import { messageOf, RigError, StoppedError, UsageError } from '../errors.js';
import { sleep, toMs, toNs, type Cancel, type Clock } from '../time/clock.js';
import { requireDuration } from './checks/options.js';
import type { MessageSource } from './requestor.js';

/** What a model has to work with: the writers and readers that a script has, and the same clock. */
export interface ModelContext extends MessageSource {
  /** Milliseconds since the environment started. */
  now(): number;
  wait(ms: number): Promise<void>;
  /** Calls `step` every `ms`, without drift, until the function that it returns is called. */
  every(ms: number, step: () => unknown): () => void;
}

/** A stand-in for a unit under test, within this process. */
export interface Model {
  readonly name: string;
  /** Called once, before any script. It may return at once or never. An error in it fails the run. */
  run(context: ModelContext): unknown;
}

interface Host {
  readonly clock: Clock;
  readonly messages: MessageSource;
  readonly ended: AbortSignal;
  readonly failed: (error: RigError) => void;
}

/** Throws if the model fails before its first wait. */
export function startModel(model: Model, { clock, messages, ended, failed }: Host): void {
  const errorOf = (cause: unknown): RigError =>
    new RigError(`The model ${model.name} failed: ${messageOf(cause)}`, { cause });
  const fail = (cause: unknown): void => {
    if (!(cause instanceof StoppedError && ended.aborted)) failed(errorOf(cause));
    clock.wake();
  };
  const follow = (result: unknown): void => {
    if (!(result instanceof Promise)) return;
    result.catch(fail);
    clock.wake();
  };

  const every = (ms: number, step: () => unknown): Cancel => {
    if (requireDuration('every', ms) === 0) throw new UsageError('every needs a time in ms above 0');
    const startNs = clock.nowNs();
    let ticks = 0;
    const arm = (): Cancel => clock.at(startNs + toNs(++ticks * ms), tick);
    const stop = (): void => {
      cancel();
      ended.removeEventListener('abort', stop);
    };
    const tick = (): void => {
      cancel = arm();
      try {
        follow(step());
      } catch (error) {
        stop();
        fail(error);
      }
    };
    let cancel = arm();
    ended.addEventListener('abort', stop);
    return stop;
  };

  try {
    follow(
      model.run({
        getMessageWriter: (definition, options) => messages.getMessageWriter(definition, options),
        getMessageReader: (definition, options) => messages.getMessageReader(definition, options),
        now: () => toMs(clock.nowNs()),
        // When the rig stops, it never settles: nothing would catch the rejection in a subscriber.
        wait: async (ms) =>
          sleep(clock, requireDuration('wait', ms), ended).catch(() => new Promise<void>(() => undefined)),
        every,
      }),
    );
  } catch (cause) {
    throw errorOf(cause);
  }
}
