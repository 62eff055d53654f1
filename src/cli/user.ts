/** Users and tokens. These work on the store itself, so they also help when nobody can log in. */
import { table } from '../report/printable.js';
import {
  issueToken,
  listUsers,
  putUser,
  removeUser,
  revoke as revokeToken,
} from '../server/access/accounts.js';
import type { Role } from '../server/access/roles.js';
import { answer, withRepository, type StoreFlags } from './stored.js';

export async function list(flags: StoreFlags): Promise<number> {
  const users = await withRepository(flags, ({ engine }) => listUsers(engine.db));
  const rows = users.flatMap(({ name, role, tokens }) =>
    tokens.length === 0
      ? [[name, role]]
      : tokens.map(({ id, label, expiresAt }) => [name, role, id, expiresAt ?? 'never', label]),
  );
  return answer(flags, users, () => table([['USER', 'ROLE', 'TOKEN', 'EXPIRES', 'LABEL'], ...rows]));
}

export async function add(name: string, flags: StoreFlags & { role: Role }): Promise<number> {
  await withRepository(flags, ({ engine }) => putUser(engine.db, name, flags.role), { create: true });
  return answer(flags, { name, role: flags.role }, () => [
    `${name} has the role ${flags.role}; ote user token ${name} makes a token`,
  ]);
}

export async function remove(name: string, flags: StoreFlags): Promise<number> {
  await withRepository(flags, ({ engine }) => removeUser(engine, name));
  return answer(flags, { name }, () => [`Removed ${name}`]);
}

export async function token(
  name: string,
  flags: StoreFlags & { label?: string; days?: number },
): Promise<number> {
  return answer(
    flags,
    await withRepository(flags, ({ engine }) => issueToken(engine.db, name, flags)),
    ({ secret }) => [secret],
  );
}

export async function revoke(id: string, flags: StoreFlags): Promise<number> {
  await withRepository(flags, ({ engine }) => revokeToken(engine.db, id));
  return answer(flags, { id }, () => [`Revoked ${id}`]);
}
