import { AsyncResource } from 'node:async_hooks';
// The same class as 'rxjs' exports, without the 200 files of its operators at every start.
import { Observable } from 'rxjs/internal/Observable';
import type { Feed } from './feed.js';
import type { Handle } from './handle.js';

/** Two subscribers that answer each other at once would otherwise starve the event loop, and with it Ctrl-C. */
const BATCHES_A_TURN = 1000;

/**
 * Emits what `read` makes of each transmission (nothing for `undefined`), and completes on release. Subscribers
 * run just after the frames have been delivered, so that they are free to set, send and check.
 */
export function streamOf<T>(
  feeds: readonly Feed[],
  handle: Handle,
  read: (feed: Feed, timeNs: number) => T | undefined,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    const { transport, clock, attend } = handle.services;
    handle.refuseIfReleased();
    transport.poll();
    const waiting: T[] = [];
    let batches = 0;
    // Bound, so that what a subscriber does and throws is put down to the test case that subscribed.
    const run = AsyncResource.bind((finish?: () => void): void => {
      for (const value of waiting.splice(0)) subscriber.next(value);
      finish?.();
    });
    const soon = (finish?: () => void): void => {
      clock.wake();
      if (++batches % BATCHES_A_TURN === 0) setImmediate(run, finish);
      else queueMicrotask(() => run(finish));
    };
    const listen = (feed: Feed): (() => void) => {
      const transmission = (timeNs: number): void => {
        try {
          const value = read(feed, timeNs);
          if (value !== undefined && waiting.push(value) === 1) soon();
        } catch (error) {
          soon(() => subscriber.error(error));
        }
      };
      const listener = { transmission };
      feed.listeners.add(listener);
      return () => feed.listeners.delete(listener);
    };
    const complete = (): void => soon(() => subscriber.complete());
    handle.ended.addEventListener('abort', complete);
    const undos = [...feeds.map(listen), attend(), () => handle.ended.removeEventListener('abort', complete)];
    return () => undos.forEach((undo) => undo());
  });
}
