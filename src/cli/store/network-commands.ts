import { Option, type Command } from 'commander';
import { actions, day, limit, numberAbove, numberFromZero, wholeNumber, type Finish } from '../arguments.js';

const linked = () => import('./linked.js');
const served = () => import('./served.js');

/** The commands under `ote store` that have to do with servers and other stores. */
export function addNetworkCommands(store: Command, finish: Finish): void {
  const does = actions(finish);
  const command = (usage: string, description: string): Command =>
    store.command(usage).description(description);
  const as = ['--as <name>', "the clone's name here (default: the branch's own)"] as const;

  store.commandsGroup('Other stores:');
  does(
    command('clone <server> [branch]', "follow a branch of a server's store (default: main)").option(...as),
    linked,
    'clone',
  );
  does(
    command('sync [branches...]', 'bring clones up to date, and send what they have committed').option(
      '--every <seconds>',
      'go on doing so until stopped',
      numberAbove(0, 'seconds above 0'),
    ),
    linked,
    'sync',
  );
  does(
    command('bundle <file>', "write a branch's transactions to a file, for a store without a network").option(
      '--after <tx>',
      'only those after this one, which the clone has',
      wholeNumber(0),
      0,
    ),
    linked,
    'bundle',
  );
  does(
    command('unbundle <file>', 'make or update a clone from a bundle, all of it or nothing').option(...as),
    linked,
    'unbundle',
  );
  does(
    command('share <branch>', 'let clones of a branch commit to it, under its lock').option(
      '--off',
      'no longer',
    ),
    linked,
    'share',
  );
  does(
    command('lock <branch>', "keep a shared branch's lock here, to commit while its source is away"),
    linked,
    'lock',
  );
  does(
    command('unlock <branch>', 'send what was committed, and give the lock back').option(
      '--force',
      "at the source: break a clone's lock",
    ),
    linked,
    'unlock',
  );

  store.commandsGroup('Servers:');
  does(
    command(
      'access <branch> [grants...]',
      'show who may use a branch, or close it to all but these: each USER=read or USER=write',
    ).option('--inherit', "have it go by its parent's again"),
    served,
    'access',
  );
  does(
    command('activity', 'read the activity log, newest first')
      .option('--type <type>', 'of this type; with * at its end, of all that start so')
      .option('--user <name>', 'of this user')
      .option('--source <name>', 'from this application or address')
      .addOption(
        new Option('--level <level>', 'of this level').choices(['debug', 'info', 'warning', 'error']),
      )
      .addOption(
        new Option('--status <status>', 'with this status').choices(['started', 'completed', 'failed']),
      )
      .option('--parent-id <id>', 'the children of this entry')
      .option('--since <date>', 'from this time on', day)
      .option('--until <date>', 'before this time', day)
      .option('--min-ms <ms>', 'that took at least this long', numberFromZero('ms'))
      .option('--max-ms <ms>', 'that took at most this long', numberFromZero('ms'))
      .option('--limit <count>', 'how many, or all', limit, 50),
    served,
    'activity',
  );
  does(
    command('deliver', 'send the server of --store what runs in this folder could not'),
    served,
    'deliver',
  );
}
