/** Finds a healthy server among those of one store, and another when it fails. */
import { isLoopback, type ServerAddress } from './address.js';
import { PROTOCOL, ServerClient, ServerError } from './client.js';

const ASK_SILENCE_MS = 5000;
const ASK_EVERY_MS = 2000;

/** What any server of a store answers. */
export interface Choice {
  readonly storeId: string;
  /** The healthy servers that speak the protocol, the least busy first. */
  readonly addresses: readonly string[];
}

export class Servers {
  readonly storeId: string;
  readonly #given: ServerAddress;
  /** The one to try first, first. None is forgotten, since it may come back. */
  readonly #urls: string[];
  #askedMs = performance.now();

  static async of(given: ServerAddress): Promise<Servers> {
    return new Servers(given, await choiceOf(new ServerClient(given)));
  }

  private constructor(given: ServerAddress, { storeId, addresses }: Choice) {
    this.storeId = storeId;
    this.#given = given;
    this.#urls = [...new Set([...addresses.filter((url) => this.#isSafe(url)), given.url])];
  }

  /** Tries each server once. `work` must be safe to repeat. */
  async attempt<T>(work: (client: ServerClient) => Promise<T>): Promise<T> {
    for (let left = this.#urls.length; ; left--) {
      const client = new ServerClient({ ...this.#given, url: this.#urls[0] as string }, this.storeId);
      try {
        const result = await work(client);
        await this.#learnFrom(client);
        return result;
      } catch (error) {
        if (!(error instanceof ServerError && error.isPassing)) throw error;
        this.#urls.push(this.#urls.shift() as string);
        if (left <= 1) throw error;
      }
    }
  }

  async #learnFrom(client: ServerClient): Promise<void> {
    if (performance.now() - this.#askedMs < ASK_EVERY_MS) return;
    this.#askedMs = performance.now();
    const { addresses = [] } = (await choiceOf(client).catch(() => undefined)) ?? {};
    this.#urls.push(...addresses.filter((url) => this.#isSafe(url) && !this.#urls.includes(url)));
  }

  /** The token never leaves TLS, and another machine's loopback address means nothing here. */
  #isSafe(url: string): boolean {
    const [given, other] = [new URL(this.#given.url), URL.canParse(url) ? new URL(url) : undefined];
    return (
      other !== undefined &&
      [given.protocol, 'https:'].includes(other.protocol) &&
      (isLoopback(given.hostname) || !isLoopback(other.hostname))
    );
  }
}

function choiceOf(client: ServerClient): Promise<Choice> {
  return client.call('GET', '/server/choice', { query: { protocol: PROTOCOL }, silenceMs: ASK_SILENCE_MS });
}
