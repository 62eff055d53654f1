/** Type-checks the user's files with our own TypeScript, as the loader would run them. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type TypeScript from 'typescript';
import { projectPath } from '../runtime/location.js';
import { decodeSource } from '../table/text.js';
import { findingAt, type Finding } from './finding.js';

const require = createRequire(import.meta.url);
/** By `require`, which spares Node.js from scanning 9 MB for exports. */
export const ts = require('typescript') as typeof TypeScript;

const folderOf = (name: string): string => dirname(require.resolve(`${name}/package.json`));

export function locationOf(file: TypeScript.SourceFile, position: number): string {
  return `${projectPath(file.fileName)}:${file.getLineAndCharacterOfPosition(position).line + 1}`;
}

export function compile(files: readonly string[]): TypeScript.Program {
  const options: TypeScript.CompilerOptions = {
    ...{
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      allowJs: true,
      allowImportingTsExtensions: true,
      resolveJsonModule: true,
      isolatedModules: true,
    },
    ...{
      target: ts.ScriptTarget.ES2023,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      lib: ['lib.es2023.d.ts'],
    },
    moduleDetection: ts.ModuleDetectionKind.Force,
    types: ['node'],
    typeRoots: [dirname(folderOf('@types/node'))],
    paths: {
      'ote-runtime': [fileURLToPath(new URL('../index.d.ts', import.meta.url))],
      chai: [join(folderOf('@types/chai'), 'index.d.ts')],
      rxjs: [join(folderOf('rxjs'), 'dist/types/index.d.ts')],
      'rxjs/*': [join(folderOf('rxjs'), 'dist/types/*/index.d.ts')],
    },
  };
  const host = ts.createCompilerHost(options, true);
  host.readFile = (path) => (ts.sys.fileExists(path) ? decodeSource(readFileSync(path)) : undefined);
  return ts.createProgram(files, options, host);
}

export function usersFiles(program: TypeScript.Program): TypeScript.SourceFile[] {
  return program
    .getSourceFiles()
    .filter((file) => !file.isDeclarationFile && !program.isSourceFileFromExternalLibrary(file));
}

export function typeErrors(program: TypeScript.Program): Finding[] {
  return usersFiles(program).flatMap((file) =>
    [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ start = 0, messageText }) =>
        findingAt(
          locationOf(file, start),
          'type',
          ts.flattenDiagnosticMessageText(messageText, '\n').split('\n').slice(0, 2).join('\n'),
        ),
    ),
  );
}
