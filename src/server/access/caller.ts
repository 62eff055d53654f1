import type { Branch } from '../../store/artifact.js';
import type { Repository } from '../../store/repository.js';
import { HttpError, notFound } from '../http-error.js';
import { grantsOn, type Policy } from './policy.js';
import { isAtLeast, type Role } from './roles.js';

export interface Credential {
  readonly id: string;
  readonly user: string;
  readonly role: Role;
  readonly isSession: boolean;
  readonly expiresAt: string | null;
}

/** Whoever made a request, and what they may reach. */
export class Caller {
  readonly credential: Credential;
  readonly name: string;
  readonly policy: Policy;
  readonly #repository: Repository;

  constructor(credential: Credential, policy: Policy, repository: Repository) {
    this.credential = credential;
    this.name = credential.user;
    this.policy = policy;
    this.#repository = repository;
  }

  is(role: Role): boolean {
    return isAtLeast(this.credential.role, role);
  }

  get seesAll(): boolean {
    return this.is('admin') || this.policy.grants.size === 0;
  }

  /** Says of a branch whether they may read it. */
  async sight(): Promise<(branch: string) => boolean> {
    if (this.seesAll) return () => true;
    const branches = await this.#repository.branches();
    return (name) => this.#accessTo(branches, name) !== undefined;
  }

  async branches(): Promise<Branch[]> {
    const branches = await this.#repository.branches();
    return branches.filter(({ name }) => this.#accessTo(branches, name) !== undefined);
  }

  /** One that they may not read does not exist for them. */
  async branch(name: string, need: 'read' | 'write' = 'read'): Promise<Branch> {
    const visible = await this.branches();
    const branch = visible.find((each) => each.name === name);
    if (!branch)
      throw notFound(
        'branch',
        name,
        visible.map((each) => each.name),
      );
    if (need === 'write') await this.requireWrite(name);
    return branch;
  }

  /** Also for a branch that a run would make. */
  async requireWrite(name: string): Promise<void> {
    if (this.seesAll || this.#accessTo(await this.#repository.branches(), name) === 'write') return;
    throw new HttpError(403, `${this.name} may not write to the branch ${name}`);
  }

  #accessTo(branches: readonly Branch[], name: string): 'read' | 'write' | undefined {
    const grants = this.seesAll ? undefined : grantsOn(this.policy, branches, name);
    if (!grants) return 'write';
    return Object.hasOwn(grants, this.name) ? grants[this.name] : undefined;
  }
}
