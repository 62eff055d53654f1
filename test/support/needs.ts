import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { globSync } from 'tinyglobby';

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

export const CHROMIUM = (process.env.PATH ?? '')
  .split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync);

export const FAKETIME = globSync('/usr/lib/{,*/}faketime/libfaketimeMT.so.1', { absolute: true })[0];

const AVAILABLE = {
  OTE_CONFORMANCE_DIR: () => existsSync(process.env.OTE_CONFORMANCE_DIR ?? ''),
  'network namespaces': () =>
    succeeds('unshare', '--net', '--map-root-user', 'ip', 'link', 'add', 'type', 'veth'),
  'mount namespaces': () =>
    succeeds('unshare', '--mount', '--map-root-user', 'mount', '-t', 'tmpfs', 'none', tmpdir()),
  OTE_TEST_POSTGRES: () => Boolean(process.env.OTE_TEST_POSTGRES),
  'a pseudo-terminal': () => succeeds('script', '--version'),
  xmllint: () => succeeds('xmllint', '--version'),
  /** Installing needs a registry, and takes a minute. */
  CI: () => Boolean(process.env.CI),
  Chromium: () => CHROMIUM !== undefined,
  'a C compiler': () => succeeds('cc', '--version'),
  libfaketime: () => FAKETIME !== undefined,
  /** A command that restarts that database, and returns when it is up. */
  OTE_TEST_POSTGRES_RESTART: () => Boolean(process.env.OTE_TEST_POSTGRES_RESTART),
  openssl: () => succeeds('openssl', 'version'),
  tshark: () => succeeds('tshark', '--version'),
  Linux: () => process.platform === 'linux',
};

/** Like `describe`. Without what it needs the suite is skipped, saying so; in CI it fails instead. */
export function describeWith(need, title, body) {
  if (AVAILABLE[need]()) return describe(title, body);
  describe(title, () => {
    it(`needs ${need}`, function () {
      if (process.env.CI) throw new Error(`This suite needs ${need}, and may not be skipped in CI`);
      this.skip();
    });
  });
}
