// The property must be able to fail: with the rules left out of any one place, it finds a counterexample.

import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import * as cache from '../../../runtime/execute/reads/cache.js';
import * as conditions from '../../../runtime/rules/conditions.js';
import * as fill from '../../../runtime/rules/fill.js';
import * as foreignKeys from '../../../runtime/rules/foreign-keys.js';
import * as upserts from '../../../runtime/rules/upserts.js';
import { tableOf } from '../../../runtime/tree/sources.js';
import { describeEngines, type TestEngine } from '../../support/engines.js';
import { featuresOf } from './draft.js';
import { placesOnMysql, placesOnPostgres, placesOnSqlite } from './places.js';
import { type Program, programs } from './programs.js';
import { isolation, RUNS } from './property.js';
import type { Verdict } from './verdict.js';
import { around, watchPlaces } from './watching.js';
import { closeWorlds, openWorlds, outcomeOf, type Worlds } from './worlds.js';

/** A statement that the missing rule has merely broken does not count. */
const hasRun = ({ scoped: { error } }: Verdict): boolean => !error || /NotFound|Unique|ForeignKey/.test(error.name);

function setUp(engine: TestEngine, runs: number) {
  let worlds: Worlds;
  const all = fc.sample(programs(featuresOf(engine.name)), { seed: 1, numRuns: runs });
  beforeAll(async () => {
    worlds = await openWorlds(engine);
  });
  afterEach(() => vi.restoreAllMocks());
  afterAll(() => closeWorlds(worlds));

  /** To save time, the property is given only those of its programs that can matter. */
  async function expectCounterexample(matters: (program: Program) => boolean, leaveOut: () => void): Promise<void> {
    const property = isolation(engine, worlds, hasRun);
    const check = (examples: [Program][]) =>
      fc.check(property, { examples, numRuns: examples.length, endOnFailure: true });
    leaveOut();
    const { counterexample } = await check(all.filter(matters).map((program) => [program]));
    expect(counterexample).not.toBeNull();
    vi.restoreAllMocks();
    expect((await check([counterexample as [Program]])).failed).toBe(false);
  }

  return { all, expectCounterexample, run: (program: Program) => outcomeOf(program, worlds.whole) };
}

const without = (place: string) => (): void => watchPlaces((other) => other === place);

const leaveOutScope = (kind: string) => (): void =>
  around(conditions, 'inScope', (usual, source, name) =>
    kind in (tableOf(source)?.definition.scopes?.[name] ?? {}) ? undefined : usual(source, name),
  );

const leaveOutMark = (mark: string) => (): void =>
  around(conditions, 'isLive', (usual, source, shown) =>
    tableOf(source)?.definition.softDelete === mark ? undefined : usual(source, shown),
  );

/** Has `filled` leave these writes as they are. */
const leaveUnfilled = (kind: string) => (): void =>
  around(fill, 'filled', (usual, node, ...rest) => (node.kind === kind ? node : usual(node, ...rest)));

const leaveOutKeys = (fromQuery: boolean) => (): void =>
  around(foreignKeys, 'checkedInsert', (usual, run, node, keys) =>
    Boolean(node.select) === fromQuery ? node : usual(run, node, keys),
  );

/** The parts of the rules that are no place in a tree: what each is, the programs that need it, and how to leave it out. */
const duties: [string, RegExp, () => void][] = [
  ['a scope by a column', /./, leaveOutScope('column')],
  ['a scope by a relation', /items|notes/, leaveOutScope('relation')],
  ['a soft delete by a timestamp', /./, leaveOutMark('deleted_at')],
  ['a soft delete by a boolean', /items/, leaveOutMark('gone')],
  ['marking in place of deleting', /deleteFrom|remove/, () => around(conditions, 'markOf', () => undefined)],
  ["the scope's column of a new row", /insertInto\('logs/, leaveUnfilled('insert')],
  ["the scope's column of a changed row", /m: 7, tenant_id/, leaveUnfilled('update')],
  ['the foreign keys of new rows', /\.create\(/, leaveOutKeys(false)],
  ['the foreign keys of a bulk load', /bulkInsert/, leaveOutKeys(false)],
  ["the foreign keys of a query's rows", /insertInto/, leaveOutKeys(true)],
  [
    'the foreign keys of an update',
    /update\(|patch\(/,
    () => around(foreignKeys, 'sendCheckedUpdate', (_, run, node, __, next) => next(run, node)),
  ],
  [
    'the error of an upsert that meets an unseen row',
    /doUpdateSet/,
    () => around(upserts, 'sendCheckedUpsert', (_, run, node, next) => next(run, node)),
  ],
  ["the scope's column of a bulk load", /logs.bulkInsert/, leaveUnfilled('insert')],
  [
    "the cache's key",
    /cached/,
    () =>
      around(cache, 'cached', (usual, run, statements, ...rest) =>
        usual(
          run,
          statements.map((statement) => ({ ...statement, binds: [] })),
          ...rest,
        ),
      ),
  ],
];

describeEngines(
  'the property of isolation',
  (engine) => {
    const { all, expectCounterexample, run } = setUp(engine, RUNS);
    const reached = new Map<Program, Set<string>>();
    beforeAll(async () => {
      for (const program of all) {
        const places = new Set<string>();
        watchPlaces((place) => {
          places.add(place);
          return false;
        });
        await run(program);
        vi.restoreAllMocks();
        reached.set(program, places);
      }
    }, 600_000);

    it.for(placesOnSqlite)('fails without the rules in %s', (place) =>
      expectCounterexample((program) => reached.get(program)?.has(place) === true, without(place)),
    );

    it.for(duties)('fails without %s', ([, needs, leaveOut]) =>
      expectCounterexample(({ code }) => needs.test(code), leaveOut),
    );
  },
  { about: 'SQLite' },
);

for (const [about, places] of [
  ['PostgreSQL', placesOnPostgres],
  ['MySQL and MariaDB', placesOnMysql],
] as const) {
  describeEngines(
    'the property of isolation',
    (engine) => {
      const { expectCounterexample } = setUp(engine, RUNS / 2);
      it.for(Object.entries(places))('fails without the rules in %s', ([place, needs]) =>
        expectCounterexample(({ code }) => needs.test(code), without(place)),
      );
    },
    { about, needs: ['usualServer'] },
  );
}
