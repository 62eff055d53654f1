import { expect } from 'chai';
import { OteError } from 'ote-runtime';
import { rejection } from './async.js';

export const MODEL = {
  artifacts: {
    Item: { isAbstract: true, attributes: { note: { kind: 'string' } } },
    Part: {
      extends: 'Item',
      attributes: {
        count: { kind: 'integer' },
        mass: { kind: 'float', max: 'many' },
        isSpare: { kind: 'boolean' },
        madeOn: { kind: 'date' },
        grade: { kind: 'enumeration', values: ['A', 'B'] },
        drawing: { kind: 'binary' },
        tags: { kind: 'string', max: 3, search: 'tag' },
      },
    },
    Pump: { extends: 'Part', attributes: { bar: { kind: 'integer', min: 1, default: 3 } } },
    Paper: { extends: 'Item', attributes: { pages: { kind: 'integer', min: 1 } } },
  },
  relations: {
    Needs: { a: { type: 'Part' }, b: { type: 'Part' }, isOrdered: true },
    Describes: { a: { type: 'Paper', max: 1 }, b: { type: 'Part' } },
  },
};

export const create = (id, attributes = {}, more = {}) => ({
  op: 'create',
  id,
  type: 'Part',
  name: id,
  attributes,
  ...more,
});
export const update = (id, attributes, more = {}) => ({ op: 'update', id, attributes, ...more });
export const remove = (id) => ({ op: 'delete', id });
export const needs = (aId, bId, more = {}) => ({ op: 'relate', type: 'Needs', aId, bId, ...more });
export const declare = (model) => ({ op: 'declare', model });

export async function expectRefusal(promise, text) {
  expect(await rejection(promise))
    .to.be.instanceOf(OteError)
    .with.property('message')
    .that.includes(text);
}
