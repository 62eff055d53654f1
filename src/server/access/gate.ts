import { LRUCache } from 'lru-cache';
import { sha256Of } from '../../store/blobs.js';
import type { Repository } from '../../store/repository.js';
import { HttpError } from '../http-error.js';
import { LIMITS } from '../limits.js';
import { Caller, type Credential } from './caller.js';
import { readPolicy, type Policy } from './policy.js';
import type { Role } from './roles.js';

/** What another process changes, such as a revocation, takes effect within this time. */
const TRUSTED_MS = 500;
const MOST_KEPT = 10_000;

/** Turns a request's credential into its caller. */
export class Gate {
  readonly #repository: Repository;
  readonly #credentials = new LRUCache<string, Promise<Credential | undefined>>({
    max: MOST_KEPT,
    ttl: TRUSTED_MS,
  });
  readonly #policy = new LRUCache<0, Promise<Policy>>({ max: 1, ttl: TRUSTED_MS });
  /** By address. */
  readonly #failures = new LRUCache<string, number>({
    max: MOST_KEPT,
    ttl: LIMITS.failedLogInWindowMs,
    noUpdateTTL: true,
  });
  /** These go on working from an address that is shut out, which rigs may share with whoever is guessing. */
  readonly #accepted = new LRUCache<string, true>({ max: MOST_KEPT });

  constructor(repository: Repository) {
    this.#repository = repository;
  }

  policy(): Promise<Policy> {
    if (!this.#policy.has(0)) this.#policy.set(0, readPolicy(this.#repository.engine.db));
    return this.#policy.get(0, { allowStale: true }) as Promise<Policy>;
  }

  /** After a change to users, tokens or the policy. */
  forget(): void {
    this.#credentials.clear();
    this.#policy.clear();
  }

  async admit(authorization: string | undefined, address: string): Promise<Caller> {
    const secret = /^Bearer +(\S+) *$/i.exec(authorization ?? '')?.[1];
    if (secret === undefined)
      throw new HttpError(401, 'This needs a credential: Authorization: Bearer TOKEN');
    const hash = sha256Of(secret);
    const isKnown = this.#accepted.has(hash);
    if (!isKnown && (this.#failures.get(address) ?? 0) >= LIMITS.failedLogIns)
      throw new HttpError(429, `${LIMITS.failedLogIns} log-ins from this address have failed; wait a minute`);
    const lookup = this.#credentials.get(hash) ?? this.#lookUp(hash);
    const credential = await lookup;
    if (!credential || (credential.expiresAt !== null && Date.parse(credential.expiresAt) <= Date.now())) {
      this.#accepted.delete(hash);
      this.#failures.set(address, (this.#failures.get(address) ?? 0) + 1);
      throw new HttpError(
        401,
        credential ? 'The credential has expired' : 'The credential is unknown, or was revoked',
      );
    }
    if (!isKnown) this.#accepted.set(hash, true);
    return new Caller(credential, await this.policy(), this.#repository);
  }

  #lookUp(hash: string): Promise<Credential | undefined> {
    const lookup = this.#repository.engine.db
      .selectFrom('credential')
      .innerJoin('account', 'account.name', 'credential.account')
      .select(['id', 'account as user', 'role', 'token_id', 'expires_at as expiresAt'])
      .where('hash', '=', hash)
      .executeTakeFirst()
      .then(
        (row) =>
          row && {
            id: row.id,
            user: row.user,
            role: row.role as Role,
            isSession: row.token_id !== null,
            expiresAt: row.expiresAt,
          },
      );
    this.#credentials.set(hash, lookup);
    return lookup;
  }
}
