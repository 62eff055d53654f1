import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** A folder of src/ imports only from the rows above its own. Files directly in src/ are below no folder. */
const ROWS = [
  ['message', 'time', 'store', 'table'],
  ['transport'],
  ['capture', 'icd'],
  ['runtime'],
  ['results'],
  ['runner', 'report'],
  ['check'],
  ['server', 'console'],
  ['cli'],
];

function forbidImports(files, folders, ignores = []) {
  const regex = `^\\.\\.?/(\\.\\./)*(${folders.join('|')})/|/index\\.js$|^ote-runtime|^#src`;
  const message = 'A folder of src/ imports only from the rows above its own; see docs/architecture.md.';
  return {
    files,
    ignores,
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
  };
}

const importDirection = ROWS.flatMap((row, index) =>
  row.map((folder) => {
    const others = ROWS.slice(index)
      .flat()
      .filter((other) => other !== folder);
    return forbidImports([`src/${folder}/**`], others.length > 0 ? others : ['\\0']);
  }),
);

const INJECTED_TIME = 'Time is injected here: use the Clock.';

export default defineConfig(
  { ignores: ['dist/', '.ote/'] },
  js.configs.recommended,
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly' } },
  },
  { files: ['test/**/*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['{src,harness,messages,scripts,template}/**/*.{ts,tsx}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: { project: ['tsconfig.json', 'harness/tsconfig.json', 'src/console/tsconfig.json'] },
    },
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error', eqeqeq: 'error' },
  },
  ...importDirection,
  forbidImports(['src/*.ts'], ROWS.flat(), ['src/index.ts', 'src/register.ts']),
  {
    files: ['src/runtime/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'Date', 'performance'].map((name) => ({
          name,
          message: INJECTED_TIME,
        })),
      ],
      'no-restricted-properties': [
        'error',
        { object: 'process', property: 'hrtime', message: INJECTED_TIME },
      ],
      'no-restricted-syntax': [
        'error',
        { selector: 'ImportDeclaration[source.value=/^(node:)?timers/]', message: INJECTED_TIME },
      ],
    },
  },
);
