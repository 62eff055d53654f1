/** Server-sent events from a rig to its clients. One that reads slowly misses events, and holds up nobody. */
import type { ServerResponse } from 'node:http';
import type { Job, RigState, StreamEvents } from '../../runner/served-rig.js';
import type { Interest } from '../../runtime/watch/live.js';
import { HttpError } from '../http-error.js';
import { LIMITS } from '../limits.js';
import type { FromRig } from './protocol.js';
import type { RigHost } from './rig-host.js';

const RECHECK_MS = 1000;

type Sight = (branch: string) => boolean;

interface Client {
  readonly response: ServerResponse;
  readonly interest: Interest;
  /** Rejects once the credential no longer holds. */
  readonly recheck: () => Promise<Sight>;
  isVisible: Sight;
  missed: number;
}

const only = <T>(all: Readonly<Record<string, T>>, names: readonly string[]): Record<string, T> =>
  Object.fromEntries(names.flatMap((name) => (Object.hasOwn(all, name) ? [[name, all[name] as T]] : [])));

export function stateFor(rig: RigHost, isVisible: Sight): RigState {
  const { state } = rig;
  return { ...state, jobs: state.jobs.filter(({ branch }) => isVisible(branch)) };
}

export class Audience {
  readonly #rig: RigHost;
  readonly #clients = new Set<Client>();
  readonly #timer = setInterval(
    () => this.#clients.forEach((client) => void this.#recheck(client)),
    RECHECK_MS,
  );

  constructor(rig: RigHost) {
    this.#rig = rig;
    rig.on('change', () =>
      this.#clients.forEach((client) => this.#send(client, 'rig', stateFor(rig, client.isVisible))),
    );
    rig.on('tick', (tick, holder) => this.#clients.forEach((client) => this.#relay(client, tick, holder)));
  }

  requireRoom(): void {
    if (this.#clients.size >= LIMITS.streams)
      throw new HttpError(429, `${LIMITS.streams} streams are open already`);
  }

  admit(given: Omit<Client, 'missed'>): void {
    const client = { ...given, missed: 0 };
    if (client.response.destroyed) return;
    this.#clients.add(client);
    client.response.on('close', () => this.#clients.delete(client) && this.#tellRig());
    this.#send(client, 'rig', stateFor(this.#rig, client.isVisible));
    this.#tellRig();
  }

  close(): void {
    clearInterval(this.#timer);
    for (const { response } of this.#clients) response.destroy();
  }

  #tellRig(): void {
    const all = (kind: keyof Interest): string[] => [
      ...new Set([...this.#clients].flatMap(({ interest }) => interest[kind])),
    ];
    this.#rig.watch(
      this.#clients.size > 0 ? { messages: all('messages'), elements: all('elements') } : undefined,
    );
  }

  /** The traffic of a run belongs to its branch. */
  #relay(
    client: Client,
    { values, overview, progress }: Extract<FromRig, { kind: 'tick' }>,
    holder: Job | undefined,
  ): void {
    if (holder && !client.isVisible(holder.branch)) return;
    const { messages, elements } = client.interest;
    if (overview) this.#send(client, 'overview', overview);
    if (progress && holder) this.#send(client, 'progress', { jobId: holder.id, ...progress });
    if (values && messages.length + elements.length > 0)
      this.#send(client, 'values', {
        ...values,
        messages: only(values.messages, messages),
        samples: only(values.samples, elements),
      });
  }

  #send<Name extends keyof StreamEvents>(client: Client, name: Name, data: StreamEvents[Name]): void {
    const { response, missed } = client;
    if (response.writableLength > LIMITS.streamBacklogBytes) return void client.missed++;
    if (missed > 0) {
      client.missed = 0;
      this.#send(client, 'gap', { events: missed });
      this.#send(client, 'rig', stateFor(this.#rig, client.isVisible));
    }
    response.write(`event: ${name}\ndata: ${JSON.stringify(data)}\n\n`);
  }

  async #recheck(client: Client): Promise<void> {
    try {
      client.isVisible = await client.recheck();
      // A comment, by which a client tells a quiet line from a dead one.
      if (client.response.writableLength === 0) client.response.write(':\n\n');
    } catch {
      client.response.destroy();
    }
  }
}
