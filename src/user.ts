import { userInfo } from 'node:os';

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return process.env.USER ?? process.env.USERNAME ?? `uid ${process.getuid?.()}`;
  }
}
