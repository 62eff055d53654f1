import { expectPassInNamespace } from '../support/namespace.js';
import { describeWith } from '../support/needs.js';

describeWith(
  'network namespaces',
  'loss and partition between two network namespaces, unicast and multicast',
  () => {
    it('pass the suite in two-namespaces.ts', () =>
      expectPassInNamespace('test/faults/two-namespaces.ts', 2));
  },
);
