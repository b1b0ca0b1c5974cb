import { type EngineName, engineLabels } from '../../runtime/core/engine-names.js';
import { type DriverEntry, driverNames } from '../../runtime/drivers/names.js';
import { Problem } from '../problem.js';
import type { Options } from './options.js';

const entries: Readonly<Record<string, DriverEntry>> = driverNames;

export function checkDriver({ driver }: Options, engine: EngineName): void {
  if (driver === undefined || entries[driver]?.engines.includes(engine)) return;
  const fitting = Object.keys(entries).filter((name) => entries[name]?.engines.includes(engine));
  throw new Problem(
    `The driver "${driver}" does not support ${engineLabels[engine]}. Set --driver to one of ${fitting.join(', ')}.`,
    2,
  );
}

/** What generated code imports its engine from. `usual` is the name of the engine's own entry point. */
export function adapterPath({ driver, fullBundle }: Options, usual: string): string {
  const entry = driver && entries[driver]?.entry;
  return `tablewright/v1/${entry ? entry.replace('*', usual) : usual}${fullBundle ? '/full' : ''}`;
}
