import type { Command } from 'commander';
import {
  actions,
  limit,
  numberAbove,
  repeated,
  wholeNumber,
  withPointFlags,
  type Finish,
} from '../arguments.js';
import { addNetworkCommands } from './network-commands.js';

const read = () => import('./read.js');
const write = () => import('./write.js');
const care = () => import('./care.js');

const ARTIFACT = 'an id, or a name that only one artifact has';
const ATTRIBUTES = [
  '[attributes...]',
  'each name=value; name= clears one, and a binary one takes a file',
] as const;
const APPLICABILITY = [
  '--applicability <expression>',
  'the products that it is for, such as "A & (B | C)"',
] as const;
const POSITION = [
  '--position <number>',
  'orders it among its siblings (default: last)',
  numberAbove(-Infinity, 'a number'),
] as const;

const noted = (command: Command): Command =>
  command
    .option('--comment <text>', "the transaction's comment")
    .option('--author <name>', "the transaction's author (default: you)");
const based = (command: Command): Command =>
  noted(command).option(
    '--base <tx>',
    'refuse if what it changes was changed after this transaction',
    wholeNumber(0),
  );
const placed = (command: Command): Command =>
  based(command)
    .option('--parent <artifact>', 'its parent; "" is the top')
    .option(...POSITION)
    .option(...APPLICABILITY);

/** The commands under `ote store`. */
export function addStoreCommands(program: Command, finish: Finish): void {
  const store = withPointFlags(
    program.command('store').description('read, change and look after the versioned store'),
  );
  const does = actions(finish);
  const command = (usage: string, description: string): Command =>
    store.command(usage).description(description);

  store.commandsGroup('Reading:');
  does(
    command('find', 'list artifacts by type, attribute and relation')
      .option('--type <type>', 'of this type, or one that extends it')
      .option('--name <name>', 'with this name')
      .option('--where <condition>', 'name=value, name>=value or name<=value; may be repeated', repeated)
      .option('--parent <artifact>', 'the children of this one')
      .option('--related-to <artifact>', 'related to this one')
      .option('--relation <type>', 'with --related-to: by this type of relation')
      .option('--attribute <name>', 'load only this attribute; may be repeated', repeated)
      .option(
        '--follow <relation>',
        'also load what this type of relation leads to; may be repeated',
        repeated,
      )
      .option('--depth <steps>', 'with --follow: how far (default: 1)', wholeNumber(1))
      .option('--limit <count>', 'the size of a page, or all (default: 1000)', limit)
      .option('--after <next>', 'go on from the page before'),
    read,
    'find',
  );
  does(
    command('show', 'show an artifact with its attributes and relations').argument('<artifact>', ARTIFACT),
    read,
    'show',
  );
  does(command('cat <artifact> <attribute>', 'print one attribute as it is, of any size'), read, 'cat');
  does(
    command('tuples <type> [elements...]', 'list the tuples that begin with these elements'),
    read,
    'tuples',
  );
  does(command('model', 'print the types, features, variants and views'), read, 'model');
  does(command('views', 'list the views of every branch'), read, 'views');

  store.commandsGroup('Changing:');
  does(
    noted(command('import <file>', 'import requirements from CSV or XLSX, or the file of an unsaved run'))
      .option('--id-column <heading>', 'the column of the ids, if it has an unusual heading')
      .option('--sheet <name>', 'only this sheet')
      .option('--encoding <name>', 'the code page of a CSV file that is not Unicode (default: windows-1252)')
      .option('--prune', 'delete the requirements that the table does not have'),
    () => import('./import.js'),
    'importFile',
  );
  does(
    noted(command('declare <file>', 'declare the types and the product line of a JSON or TypeScript file')),
    write,
    'declare',
  );
  does(
    placed(command('add <type> <name>', 'add an artifact, and print its id').argument(...ATTRIBUTES)),
    write,
    'add',
  );
  does(
    placed(
      command('set', 'change an artifact')
        .argument('<artifact>', ARTIFACT)
        .argument(...ATTRIBUTES),
    ).option('--name <name>', 'its new name'),
    write,
    'set',
  );
  does(based(command('delete <artifacts...>', 'delete artifacts; their history stays')), write, 'remove');
  does(
    based(command('relate <a> <relation> <b>', 'relate two artifacts'))
      .option(...POSITION)
      .option(...APPLICABILITY),
    write,
    'relate',
  );
  does(based(command('unrelate <a> <relation> <b>', 'remove a relation')), write, 'unrelate');
  does(
    noted(command('add-tuple <type> <elements...>', 'add a tuple of 2, 3 or 4 numbers or strings')),
    write,
    'addTuple',
  );
  does(noted(command('remove-tuple <type> <elements...>', 'remove a tuple')), write, 'removeTuple');
  does(
    based(command('commit <file>', 'apply the changes of a JSON or TypeScript file, all or none')),
    write,
    'commit',
  );

  store.commandsGroup('Versions:');
  does(
    command('log', 'list transactions, newest first').option(
      '--limit <count>',
      'how many, or all',
      limit,
      50,
    ),
    read,
    'log',
  );
  does(
    command('history', "show an artifact's changes, oldest first").argument('<artifact>', ARTIFACT),
    read,
    'history',
  );
  does(
    command('diff <from> [to]', 'show what differs between two points, each BRANCH, BRANCH@TX or TX'),
    read,
    'diff',
  );
  does(command('branches', 'list the branches'), read, 'branches');
  does(
    command('branch <name>', 'create a branch').option(
      '--from <point>',
      'BRANCH or BRANCH@TX (default: main)',
    ),
    write,
    'branch',
  );
  does(
    noted(command('merge <branch>', 'merge a branch into its parent, or report the conflicts')),
    write,
    'merge',
  );

  addNetworkCommands(store, finish);

  store.commandsGroup('Care:');
  does(command('verify', 'look for damaged or altered records and blobs'), care, 'verify');
  does(command('backup <file>', 'copy the store to a new SQLite file, while it is in use'), care, 'copy');
  does(
    command('copy <target>', 'copy the store to a new file or an empty PostgreSQL database'),
    care,
    'copy',
  );
}
