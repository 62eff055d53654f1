import { expect } from 'chai';
import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { ROOT } from './support/project.js';

describe('the linter', () => {
  const eslint = new ESLint({ cwd: ROOT, overrideConfig: typescript.configs.disableTypeChecked });
  const cases = [
    ['src/runtime/checks/x.ts', "import '../../transport/transport.js';", true],
    ['src/runtime/checks/x.ts', "import '../../results/run.js';", false],
    ['src/store/x.ts', "import '../message/bits.js';", false],
    ['src/report/x.ts', "export * from '../runner/run.js';", false],
    ['src/message/x.ts', "import '../index.js';", false],
    ['src/errors.ts', "import './message/bits.js';", false],
    ['src/runtime/x.ts', 'setTimeout(() => Date.now());', false],
  ];
  for (const [filePath, code, isAllowed] of cases) {
    it(`${isAllowed ? 'allows' : 'refuses'} ${code} in ${filePath}`, async () => {
      const [{ messages }] = await eslint.lintText(code, { filePath });
      expect(messages.filter(({ ruleId }) => !ruleId?.startsWith('no-restricted'))).to.deep.equal([]);
      expect(messages.length === 0).to.equal(isAllowed);
    });
  }
});
