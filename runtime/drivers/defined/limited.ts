// An engine as one driver has it: within the driver's limits, and with its kind of transaction.

import type { Traits } from '../../compile/capabilities.js';
import type { Dialect } from '../../compile/dialect.js';
import type { Syntax } from '../../compile/syntax.js';
import { UnsupportedFeatureError } from '../../core/errors.js';
import type { Engine } from '../../engines/engine.js';
import { batchingWrites } from '../../execute/batching.js';
import type { Batching } from '../../execute/run.js';
import { driverLabel } from './connection.js';
import type { DriverDefinition } from './contract.js';

/** What is printed is remembered by dialect, so drivers with the same limits share one. */
const dialects = new Map<string, Dialect>();

function limitedDialect(usual: Dialect, definition: DriverDefinition, more: Partial<Syntax>): Dialect {
  const { batch } = definition;
  const limits = definition.limits ?? {};
  const { maxParameters, packFrom } = usual._traits;
  const binds = Math.min(limits.binds ?? maxParameters, maxParameters);
  const traits: Traits = {
    ...usual._traits,
    maxParameters: binds,
    ...(packFrom !== undefined && { packFrom: Math.min(packFrom, Math.ceil(binds / 4)) }),
    maxColumns: limits.columns,
    maxUnionTerms: limits.unionTerms,
  };
  const key = JSON.stringify([usual._label, binds, limits.columns, limits.unionTerms, limits.bigints, Boolean(batch)]);
  const dialect =
    dialects.get(key) ??
    Object.assign(Object.create(usual), { _merged: traits, _syntax: { ...usual._syntax, ...more } });
  dialects.set(key, dialect);
  return dialect;
}

/** `more` must depend on nothing but the definition's limits, and on whether it has `batch`. */
export function limitedEngine(usual: Engine, definition: DriverDefinition, more: Partial<Syntax> = {}): Engine {
  const engine = { ...usual, dialect: limitedDialect(usual.dialect, definition, more) };
  if (!definition.batch) return engine;
  const label = driverLabel(definition);
  const begin = (): never => {
    throw new UnsupportedFeatureError(
      `${label} has no interactive transactions, which transaction(), begin(), an afterWrite hook and some multi-step writes need. Nothing was written. Put the queries in db.batch(), which is atomic.`,
    );
  };
  const batching: Batching = {
    ...batchingWrites(label),
    insertKnown: async (...args) => await (await import('../../query/nested/known-inserts.js')).insertKnown(...args),
  };
  return { ...engine, begin, writes: { ...usual.writes, batching } };
}
