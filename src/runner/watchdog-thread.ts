/** The thread that notices when the script's event loop has stopped turning, and then calls into it between two statements. */
import { Session } from 'node:inspector';
import { workerData } from 'node:worker_threads';

const { beats, everyMs, expression } = workerData as {
  beats: Int32Array;
  everyMs: number;
  expression: string;
};
let last = NaN;

setInterval(() => {
  const isStalled = last === (last = Atomics.load(beats, 0));
  if (!isStalled) return;
  // This opens no port.
  const session = new Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', { expression });
  session.disconnect();
}, everyMs);
