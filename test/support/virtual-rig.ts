import { layoutOf } from '#src/message/layout.js';
import { RigEnvironment } from '#src/runtime/environment.js';

const environments = [];
// A stream that is still subscribed would keep its clock running.
afterEach(() => Promise.allSettled(environments.splice(0).map((environment) => environment.stop())));

/** An environment on the virtual clock, whose test can also play the network. It is stopped after the test. */
export async function virtualRig(rig = {}) {
  const [points, log, warnings] = [[], [], []];
  const environment = await RigEnvironment.start(
    { name: 'test', clock: 'virtual', ethernet: { in: {} }, ...rig },
    {
      onTestPoint: (point) => points.push(point),
      onLog: (entry) => log.push(entry),
      onWarning: (text) => warnings.push(text),
    },
  );
  environments.push(environment);
  const { clock, receiver, transport, messageManager } = environment;
  const requestor = messageManager.createMessageRequestor('test');
  const inputOf = (definition) => transport.inputFor(layoutOf(definition), 'script');
  return {
    environment,
    requestor,
    points,
    log,
    warnings,
    writer: (definition, options) => requestor.getMessageWriter(definition, options),
    reader: (definition, options) => requestor.getMessageReader(definition, options),
    inject: (target, fault) => requestor.inject(target, fault),
    advance: (ms) => environment.wait(ms),
    at: (ms, action) => clock.at(clock.nowNs() + ms * 1e6, action),
    arrive: (definition, bytes) => receiver.frame(inputOf(definition), Uint8Array.from(bytes), clock.nowNs()),
    lose: (definition, where = 'socket') =>
      receiver.loss(inputOf(definition), { frames: 3, where, timeNs: clock.nowNs() }),
    /** Lets `ms` go by, and gives the promise's result. */
    async settle(promise, ms = 5000) {
      promise.catch(() => undefined);
      await environment.wait(ms);
      return promise;
    },
    statistics: async () =>
      Object.fromEntries((await environment.stop()).messages.map((entry) => [entry.name, entry])),
  };
}

/** Collects what a stream emits. */
export function collect(stream, pick = (value) => value) {
  const seen = [];
  stream.subscribe((value) => seen.push(pick(value)));
  return seen;
}
