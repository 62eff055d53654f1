import { Observable } from 'rxjs';
import type { Feed } from './feed.js';
import type { Handle } from './handle.js';

/**
 * Emits what `read` makes of each transmission (nothing for `undefined`), and completes on release. Subscribers
 * run just after the frames have been delivered, so that they are free to set, send and check.
 */
export function streamOf<T>(
  feed: Feed,
  handle: Handle,
  read: (timeNs: number) => T | undefined,
): Observable<T> {
  return new Observable<T>((subscriber) => {
    handle.refuseIfReleased();
    handle.services.transport.poll();
    const waiting: T[] = [];
    const emit = (): void => waiting.splice(0).forEach((value) => subscriber.next(value));
    const end = (finish: () => void): void =>
      queueMicrotask(() => {
        emit();
        finish();
      });
    const listener = {
      transmission: (timeNs: number): void => {
        try {
          const value = read(timeNs);
          if (value !== undefined && waiting.push(value) === 1) queueMicrotask(emit);
        } catch (error) {
          end(() => subscriber.error(error));
        }
      },
    };
    const complete = (): void => end(() => subscriber.complete());
    feed.listeners.add(listener);
    handle.ended.addEventListener('abort', complete);
    return () => {
      feed.listeners.delete(listener);
      handle.ended.removeEventListener('abort', complete);
    };
  });
}
