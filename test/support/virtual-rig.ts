import { RigEnvironment } from '#src/runtime/environment.js';
import { VirtualClock } from '#src/time/virtual-clock.js';
import { MemoryTransport } from '#src/transport/memory-transport.js';
import { layoutOf } from '#src/message/layout.js';

/** An environment on the virtual clock, whose test can also play the network. */
export async function virtualRig(rig = {}) {
  const clock = new VirtualClock();
  const [points, log] = [[], []];
  let receiver, transport;
  const environment = await RigEnvironment.start(
    { name: 'test', ...rig },
    {
      clock,
      openTransport: async (given) => (transport = new MemoryTransport(clock, (receiver = given))),
      onTestPoint: (point) => points.push(point),
      onLog: (entry) => log.push(entry),
    },
  );
  const requestor = environment.messageManager.createMessageRequestor('test');
  const inputOf = (definition) => transport.inputFor(layoutOf(definition));
  return {
    environment,
    requestor,
    points,
    log,
    writer: (definition) => requestor.getMessageWriter(definition),
    reader: (definition) => requestor.getMessageReader(definition),
    advance: (ms) => clock.advance(ms),
    at: (ms, action) => clock.at(clock.nowNs() + ms * 1e6, action),
    arrive: (definition, bytes) => receiver.frame(inputOf(definition), Uint8Array.from(bytes), clock.nowNs()),
    lose: (definition, where = 'socket') =>
      receiver.loss(inputOf(definition), { frames: 3, where, timeNs: clock.nowNs() }),
    /** Lets up to `ms` go by, and gives the promise's result. */
    async settle(promise, ms = 5000) {
      promise.catch(() => undefined);
      await clock.advance(ms);
      return promise;
    },
  };
}
