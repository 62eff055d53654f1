/** The rig's stream, kept open, and what it has said. */
import { createParser } from 'eventsource-parser';
import { useEffect } from 'preact/hooks';
import type { ProgressEvent, RigState, StreamEvents } from '../runner/served-rig.js';
import type { Interest, MessageOutline, Overview, Reading, Values } from '../runtime/watch/live.js';
import { get, getAll, open, queryOf, Refusal, session } from './api.js';
import { Cell } from './cell.js';

/** The server says something every second. */
const SILENCE_MS = 4000;
const OVERVIEW_GOOD_MS = 2000;
const RETRY_MS = 1000;
const EVENTS_KEPT = 300;

export const connection = new Cell<'connecting' | 'live' | 'lost'>('connecting');
/** `null` for a server without one. */
export const rig = new Cell<RigState | null | undefined>(undefined);
export const outlines = new Cell<readonly MessageOutline[]>([]);
/** Unless it `isCurrent`, nothing in it may be shown as live. */
export const overview = new Cell<Overview & { readonly isCurrent: boolean }>({
  messages: {},
  buses: [],
  isCurrent: false,
});
/** The latest samples. `undefined` says that some may be missing here. */
export const values = new Cell<Values | undefined>(undefined);
export const progress = new Cell({ jobId: '', events: [] as readonly ProgressEvent[], isWhole: true });

const readings = new Map<string, Cell<Reading | undefined>>();
let [interest, epochMs, revision] = [{ messages: [], elements: [] } as Interest, 0, -1];
let [line, nextLine]: (AbortController | undefined)[] = [];
let [retry, fading]: (ReturnType<typeof setTimeout> | undefined)[] = [];

export function readingOf(message: string): Cell<Reading | undefined> {
  if (!readings.has(message)) readings.set(message, new Cell<Reading | undefined>(undefined));
  return readings.get(message) as Cell<Reading | undefined>;
}

function fade(): void {
  overview.set({ ...overview.value, isCurrent: false });
  values.set(undefined);
}

const HEAR: { [Name in keyof StreamEvents]: (data: StreamEvents[Name]) => void } = {
  rig: (state) => {
    rig.set(state);
    if (state.revision === revision) return;
    revision = state.revision;
    getAll<MessageOutline>('/api/rig/message').then(
      (all) => outlines.set(all),
      () => (revision = -1),
    );
  },
  overview: (latest) => {
    overview.set({ ...latest, isCurrent: true });
    clearTimeout(fading);
    fading = setTimeout(fade, OVERVIEW_GOOD_MS);
  },
  values: (latest) => {
    if (latest.epochMs !== epochMs) for (const reading of readings.values()) reading.set(undefined);
    epochMs = latest.epochMs;
    for (const [name, reading] of Object.entries(latest.messages)) readingOf(name).set(reading);
    values.set(latest);
  },
  progress: ({ jobId, events, skipped }) => {
    const earlier =
      progress.value.jobId === jobId
        ? progress.value
        : { events: [], isWhole: events[0]?.kind === 'script-started' };
    const all = [...earlier.events, ...events];
    progress.set({
      jobId,
      events: all.slice(-EVENTS_KEPT),
      isWhole: earlier.isWhole && skipped === 0 && all.length <= EVENTS_KEPT,
    });
  },
  gap: () => {
    progress.set({ ...progress.value, isWhole: false });
    values.set(undefined);
  },
};

/** The line before it stays open until this one speaks, so that a chart has no hole. */
async function listen(own: AbortController): Promise<void> {
  let watchdog = setTimeout(() => own.abort(), SILENCE_MS);
  const query = queryOf({ message: interest.messages, element: interest.elements });
  const reader = (await open(`/api/rig/stream${query}`, { signal: own.signal })).body
    ?.pipeThrough(new TextDecoderStream())
    .getReader();
  const parser = createParser({
    onEvent: ({ event, data }) => HEAR[event as keyof StreamEvents]?.(JSON.parse(data) as never),
  });
  for (let chunk; reader && !(chunk = await reader.read()).done;) {
    if (nextLine === own) {
      const older = line;
      [line, nextLine] = [own, undefined];
      older?.abort();
    }
    clearTimeout(watchdog);
    watchdog = setTimeout(() => own.abort(), SILENCE_MS);
    connection.set('live');
    parser.feed(chunk.value);
  }
}

/** The server may have no rig, or its messages may have changed. */
async function recover(error: unknown): Promise<boolean> {
  if (!(error instanceof Refusal && error.status === 404)) return false;
  const { links } = await get<{ links: { rig?: string } }>('/api');
  if (links.rig) interest = { messages: [], elements: [] };
  else rig.set(null);
  return !links.rig;
}

export function connect(): void {
  const [older, own] = [nextLine, new AbortController()];
  clearTimeout(retry);
  nextLine = session.value ? own : undefined;
  older?.abort();
  if (!session.value) return line?.abort();
  void listen(own)
    .then(() => false, recover)
    .catch(() => false)
    .then((isWell) => {
      if (own !== (nextLine ?? line)) return;
      connection.set(isWell ? 'live' : 'lost');
      revision = -1;
      HEAR.gap({ events: 0 });
      fade();
      retry = setTimeout(connect, isWell ? 3 * RETRY_MS : RETRY_MS);
    });
}

function want(wanted: Interest): void {
  for (const [name, reading] of readings) if (!wanted.messages.includes(name)) reading.set(undefined);
  interest = wanted;
  // A view that leaves and the one that follows it make one change.
  clearTimeout(retry);
  retry = setTimeout(connect);
}

/** Has the stream tell of these, while the view is shown. */
export function useInterest(wanted: Interest): void {
  useEffect(() => {
    want(wanted);
    return () => void setTimeout(() => interest === wanted && want({ messages: [], elements: [] }));
  }, [JSON.stringify(wanted), outlines.value]);
}
