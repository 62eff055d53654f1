/** A lab's own card. It is the only code of a user's on an I/O thread, so nothing waits for it without a limit. */
import { messageOf, RigError } from '../../errors.js';
import { settlesWithin, type Clock } from '../../time/clock.js';
import type { BusCard, BusHost } from './card.js';
import type { BusSettings } from './settings.js';

export const CARD_PATIENCE_SECONDS = 5;

type Driver = { default: (host: BusHost, options: unknown) => BusCard | Promise<BusCard> };

function limited(card: BusCard, bus: string, clock: Clock): BusCard {
  const limit = async <T>(method: string, result: T | Promise<T>): Promise<T> => {
    if (await settlesWithin(clock, CARD_PATIENCE_SECONDS * 1000, Promise.resolve(result))) return result;
    throw new RigError(
      `the card of the bus ${bus} did not finish ${method}() within ${CARD_PATIENCE_SECONDS} s`,
    );
  };
  return {
    transfer: (order, startNs) => {
      const result = card.transfer(order, startNs);
      return result instanceof Promise ? limit('transfer', result) : result;
    },
    catchUp: card.catchUp && (() => limit('catchUp', card.catchUp?.())),
    close: () => limit('close', card.close?.()),
  };
}

export async function openCard(
  bus: string,
  { module, options }: NonNullable<BusSettings['card']>,
  host: BusHost,
  clock: Clock,
): Promise<BusCard> {
  try {
    const driver = (await import(module)) as Driver;
    return limited(await driver.default(host, options), bus, clock);
  } catch (cause) {
    throw new RigError(`Bus ${bus} cannot open its card ${module}: ${messageOf(cause)}`, { cause });
  }
}
