import fc from 'fast-check';
import type { TestEngine } from '../../support/engines.js';
import { featuresOf } from './draft.js';
import { type Program, programs } from './programs.js';
import { type Verdict, verdictOn } from './verdict.js';
import type { Worlds } from './worlds.js';

/** The programs of a run on SQLite, which the tests of the property itself go through too. */
export const RUNS = 3000;

/** A scoped `db` does what one without rules does on a copy of its rows. `heeds` sees each verdict, and may dismiss it. */
export function isolation(
  engine: TestEngine,
  worlds: Worlds,
  heeds: (verdict: Verdict) => boolean,
): fc.IAsyncProperty<[Program]> {
  return fc.asyncProperty(programs(featuresOf(engine.name)), async (program) => {
    const verdict = await verdictOn(program, worlds);
    if (heeds(verdict) && verdict.fault) throw new Error(`${program.code}\n\n${verdict.fault}`);
  });
}
