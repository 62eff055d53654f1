import { InvalidArgumentError, Option, type Command } from 'commander';
import { ROLES } from '../server/access/roles.js';
import { actions, numberAbove, repeated, STORE_FLAG, wholeNumber, type Finish } from './arguments.js';

function port(text: string): number {
  if (wholeNumber(0)(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('It takes a port up to 65535.');
}

const upTo =
  (most: number, unit: string) =>
  (text: string): number => {
    if (numberAbove(0, `${unit} above 0`)(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It takes at most ${most} ${unit}.`);
  };

/** `ote serve` and `ote user`. */
export function addServerCommands(program: Command, finish: Finish): void {
  const does = actions(finish);
  const serve = program
    .command('serve')
    .description('put the store and a rig on the network, with the console')
    .option('--port <number>', '0 takes a free one', port, 8470)
    .option('--rig <file>', 'start this rig, and let operators drive it and run scripts')
    .option('--panels <folder>', "the console's panels", 'panels')
    .option(...STORE_FLAG)
    .option('--link', 'print a link that logs in as an admin, and expires like a session')
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--url <address>', 'the address by which others reach it, as behind a proxy')
    .option('--allow-host <name>', 'another name that it answers to; may be repeated', repeated)
    .option('--tls-cert <file>', 'serve HTTPS with this certificate, in PEM')
    .option('--tls-key <file>', "the certificate's key")
    .option('--session-minutes <minutes>', 'how long a session lasts', upTo(525_600, 'minutes'), 720)
    .option('--sync-seconds <seconds>', 'how often clones are updated', upTo(86_400, 'seconds'), 5);
  does(serve, () => import('./serve.js'), 'serve');

  const load = () => import('./user.js');
  const user = program
    .command('user')
    .description("list a server's users and their tokens")
    .option(...STORE_FLAG)
    .option('--json', 'print JSON');
  const add = user
    .command('add <name>')
    .description('add a user, or change the role')
    .addOption(new Option('--role <role>', 'what the user may do').choices(ROLES).makeOptionMandatory());
  const token = user
    .command('token <name>')
    .description('make a token, and print it')
    .option('--label <text>', 'what it is for')
    .option('--days <count>', 'how long it lasts (default: until it is revoked)', upTo(36_500, 'days'));
  does(user, load, 'list');
  does(add, load, 'add');
  does(token, load, 'token');
  does(
    user.command('revoke <token>').description('revoke a token, by its id, with its sessions'),
    load,
    'revoke',
  );
  does(
    user.command('remove <name>').description('remove a user, with all tokens and grants'),
    load,
    'remove',
  );
}
