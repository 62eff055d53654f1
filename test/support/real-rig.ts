import { defineMessage, ethernet, startEnvironment, uint } from 'ote-runtime';

/** A message with one byte N, on the channel of its own name. */
export function onChannel(name, options = {}) {
  return defineMessage({
    name,
    transport: ethernet({ channel: name }),
    size: 1,
    elements: { N: uint({ byte: 0, bits: 8 }) },
    ...options,
  });
}

/** Within a suite: gives a function that starts a rig in real time, and stops that rig after the test. */
export function useRealRigs() {
  const environments = [];
  afterEach(() => Promise.allSettled(environments.splice(0).map((environment) => environment.stop())));
  return async (channels, rig = {}) => {
    const [points, warnings] = [[], []];
    const options = { onTestPoint: (point) => points.push(point), onWarning: (text) => warnings.push(text) };
    const environment = await startEnvironment({ name: 'test', ethernet: channels, ...rig }, options);
    environments.push(environment);
    const requestor = environment.messageManager.createMessageRequestor('test');
    return {
      environment,
      requestor,
      points,
      warnings,
      writer: (definition) => requestor.getMessageWriter(definition),
      reader: (definition) => requestor.getMessageReader(definition),
      statistics: async () =>
        Object.fromEntries((await environment.stop()).messages.map((entry) => [entry.name, entry])),
    };
  };
}
