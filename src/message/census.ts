/** Lets a command learn of every message that the user's files define, also of those that they do not export. */
import type { AnyMessageDefinition } from './definition.js';

export interface Census {
  defined(definition: AnyMessageDefinition): void;
  /** If it is there, a definition that is wrong does not throw. */
  refused?(error: unknown): void;
}

let census: Census | undefined;

export function takeCensus(taker: Census): void {
  census = taker;
}

export function announced<D extends AnyMessageDefinition>(
  definition: D,
  validate: (definition: D) => unknown,
): D {
  try {
    validate(definition);
  } catch (error) {
    if (!census?.refused) throw error;
    census.refused(error);
    return definition;
  }
  census?.defined(definition);
  return definition;
}
