/** Users, their tokens, and the sessions that are opened with those. */
import { randomBytes } from 'node:crypto';
import { UsageError } from '../../errors.js';
import { newId } from '../../store/artifact.js';
import { sha256Of } from '../../store/blobs.js';
import type { Database, Engine } from '../../store/engine/engine.js';
import type { Tables } from '../../store/engine/tables.js';
import { notFound } from '../http-error.js';
import { readPolicy, writeGrants } from './policy.js';
import type { Role } from './roles.js';

export interface Token {
  readonly id: string;
  readonly user: string;
  readonly label: string;
  readonly createdAt: string;
  readonly expiresAt: string | null;
}

/** The secret is given once, and never kept. */
export interface Issued extends Token {
  readonly secret: string;
}

export interface User {
  readonly name: string;
  readonly role: Role;
  readonly tokens: readonly Token[];
}

const tokenOf = ({ id, account, label, created_at, expires_at }: Tables['credential']): Token => ({
  ...{ id, user: account, label },
  ...{ createdAt: created_at, expiresAt: expires_at },
});

export async function listUsers(db: Database): Promise<User[]> {
  const tokens = await db
    .selectFrom('credential')
    .selectAll()
    .where('token_id', 'is', null)
    .orderBy('created_at')
    .execute();
  return (await db.selectFrom('account').selectAll().orderBy('name').execute()).map(({ name, role }) => ({
    name,
    role: role as Role,
    tokens: tokens.filter(({ account }) => account === name).map(tokenOf),
  }));
}

export async function userNamed(db: Database, name: string): Promise<User> {
  const users = await listUsers(db);
  const user = users.find((each) => each.name === name);
  if (!user)
    throw notFound(
      'user',
      name,
      users.map((each) => each.name),
    );
  return user;
}

/** Adds the user, or changes the role. */
export async function putUser(db: Database, name: string, role: Role): Promise<void> {
  if (!/^[\p{L}\d][\p{L}\d_.@-]{0,63}$/u.test(name))
    throw new UsageError(
      'A user\'s name has up to 64 letters, digits, "_", ".", "@" and "-", and starts with a letter or digit',
    );
  await db
    .insertInto('account')
    .values({ name, role, created_at: new Date().toISOString() })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ role }))
    .execute();
}

/** A later user of the same name inherits nothing. */
export function removeUser(engine: Engine, name: string): Promise<void> {
  return engine.write(async (db) => {
    await userNamed(db, name);
    await db.deleteFrom('credential').where('account', '=', name).execute();
    await db.deleteFrom('account').where('name', '=', name).execute();
    for (const [branch, grants] of (await readPolicy(db)).grants)
      await writeGrants(
        db,
        branch,
        Object.fromEntries(Object.entries(grants).filter(([user]) => user !== name)),
      );
  });
}

/** 256 random bits need neither salt nor a slow hash. With `tokenId` it is a session. */
export async function issue(
  db: Database,
  account: string,
  { label = '', lifeMs = Infinity, tokenId }: { label?: string; lifeMs?: number; tokenId?: string },
): Promise<Issued> {
  const [secret, now] = [`ote_${randomBytes(32).toString('hex')}`, new Date()];
  const row = {
    ...{
      hash: sha256Of(secret),
      id: newId(),
      account,
      token_id: tokenId ?? null,
      label,
      created_at: now.toISOString(),
    },
    expires_at: lifeMs < Infinity ? new Date(now.getTime() + lifeMs).toISOString() : null,
  };
  await db.deleteFrom('credential').where('expires_at', '<', row.created_at).execute();
  await db.insertInto('credential').values(row).execute();
  return { ...tokenOf(row), secret };
}

export async function issueToken(
  db: Database,
  user: string,
  { label, days = Infinity }: { label?: string; days?: number },
): Promise<Issued> {
  await userNamed(db, user);
  return issue(db, user, { label, lifeMs: days * 86_400_000 });
}

/** A token's sessions end with it. */
export async function revoke(db: Database, id: string): Promise<void> {
  const { numDeletedRows } = await db
    .deleteFrom('credential')
    .where((row) => row.or({ id, token_id: id }))
    .executeTakeFirst();
  if (!numDeletedRows) throw notFound('token', id);
}

/** In a store without users, makes the first. */
export function firstToken(engine: Engine): Promise<Issued | undefined> {
  return engine.write(async (db) => {
    if ((await listUsers(db)).length > 0) return undefined;
    await putUser(db, 'admin', 'admin');
    return issue(db, 'admin', { label: 'first start' });
  });
}
