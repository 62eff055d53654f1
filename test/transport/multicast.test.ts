import { expectPassInNamespace } from '../support/namespace.js';
import { describeWith } from '../support/needs.js';

describeWith('network namespaces', 'multicast and broadcast, in a network namespace of their own', () => {
  it('pass the suite in in-namespace.ts', () => expectPassInNamespace('test/transport/in-namespace.ts', 6));
});
