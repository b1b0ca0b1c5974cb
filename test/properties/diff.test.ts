// Random changes to random schemas that hold rows.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { diffProject, dump } from '../diff/support.js';
import { describeEngines, type TestDatabase } from '../support/engines.js';
import { propertyRuns } from '../support/properties.js';

const rare = fc.integer({ min: 0, max: 3 }).map((n) => n === 3);

/** Each row holds its id in every column, which all these types, keys and checks accept. */
const column = fc.record({
  type: fc.constantFrom('int', 'bigint', 'varchar(9)', 'varchar(30)', 'decimal(9,0)'),
  required: rare,
  initial: rare,
  key: fc.constantFrom(undefined, undefined, 'index', 'unique'),
  checked: rare,
  refers: rare,
  viewed: rare,
});
type Column = typeof column extends fc.Arbitrary<infer T> ? T : never;

const twoVersions = <T>(arbitrary: fc.Arbitrary<T>): fc.Arbitrary<(T | undefined)[]> =>
  fc.oneof(
    arbitrary.map((same) => [same, same]),
    fc.tuple(arbitrary, arbitrary),
    arbitrary.map((dropped) => [dropped, undefined]),
    arbitrary.map((added) => [undefined, added]),
  );

const table = fc.record({
  exists: fc.constantFrom([true, true], [true, true], [true, true], [true, false], [false, true]),
  columns: fc.array(twoVersions(column), { minLength: 1, maxLength: 4 }).map((columns) =>
    // No default could fill a new column that is unique or required, and a key may not cover the placeholder of an old one.
    columns.map(([old, now]) =>
      old && now
        ? [old, now]
        : [
            old && { ...old, ...(old.required && { key: undefined, checked: false, refers: false }) },
            now && { ...now, required: now.required && now.initial, key: now.initial ? undefined : now.key },
          ],
    ),
  ),
});
type Table = typeof table extends fc.Arbitrary<infer T> ? T : never;

const columnsOf = ({ columns }: Table, side: number): [string, Column][] =>
  columns.flatMap((versions, at) => (versions[side] ? [[`c${at}`, versions[side]] as [string, Column]] : []));

function scriptOf(tables: readonly Table[], side: number): string {
  const parent = `t${tables.findIndex(({ exists }) => exists.every(Boolean))}`;
  const creates = tables.flatMap((one, at) => {
    if (!one.exists[side]) return [];
    const [name, columns] = [`t${at}`, columnsOf(one, side)];
    const lines = [
      'id int NOT NULL PRIMARY KEY',
      ...columns.map(
        ([id, { type, required, initial }]) =>
          `${id} ${type}${required ? ' NOT NULL' : ''}${initial ? " DEFAULT '1'" : ''}`,
      ),
      ...columns.flatMap(([id, { type, checked, key, refers }]) => [
        ...(key === 'unique' ? [`CONSTRAINT ${name}_${id}_key UNIQUE (${id})`] : []),
        ...(checked ? [`CONSTRAINT ${name}_${id}_check CHECK (${id} <> '77')`] : []),
        ...(refers && type === 'int' && parent !== 't-1' && parent <= name
          ? [`CONSTRAINT ${name}_${id}_parent FOREIGN KEY (${id}) REFERENCES ${parent} (id) ON DELETE CASCADE`]
          : []),
      ]),
    ];
    const viewed = ['id', ...columns.filter(([, { viewed }]) => viewed).map(([id]) => id)];
    return [
      `CREATE TABLE ${name} (${lines.join(', ')})`,
      ...columns
        .filter(([, { key }]) => key === 'index')
        .map(([id]) => `CREATE INDEX ${name}_${id}_index ON ${name} (${id})`),
      ...(viewed.length > 1
        ? [`CREATE VIEW v${at} AS SELECT ${viewed} FROM ${name}`, `CREATE VIEW w${at} AS SELECT id FROM v${at}`]
        : []),
    ];
  });
  return ['CREATE TABLE anchor (id int PRIMARY KEY)', ...creates].map((sql) => `${sql};\n`).join('');
}

async function keptValues(database: TestDatabase, tables: readonly Table[]): Promise<string[]> {
  const values = [];
  for (const [at, { exists, columns }] of tables.entries()) {
    const kept = columns.flatMap((versions, place) => (versions.every(Boolean) ? `c${place}` : []));
    const rows = exists.every(Boolean) ? await database.query(`SELECT ${['id', ...kept]} FROM t${at} ORDER BY id`) : [];
    values.push(...rows.map((row) => Object.values(row).join()));
  }
  return values;
}

/** Not every engine can place a column or a key, so the lines of a definition may come in any order. */
const unordered = (definitions: readonly string[]): string[][] =>
  definitions.map((sql) =>
    sql
      .split(/[,\n]/)
      .map((line) => line.replace(/[\s()";]+/g, ' ').trim())
      .filter(Boolean)
      .sort(),
  );

describeEngines(
  'a random change of schema',
  (engine) => {
    it('reaches its target, comes back, and keeps the values', () =>
      fc.assert(
        fc.asyncProperty(fc.array(table, { minLength: 2, maxLength: 3 }), async (tables) => {
          const [from, to] = [scriptOf(tables, 0), scriptOf(tables, 1)];
          const inserts = tables.flatMap((one, at) =>
            one.exists[0]
              ? [1, 2].map((id) => `INSERT INTO t${at} VALUES (${[id, ...columnsOf(one, 0).map(() => `'${id}'`)]});`)
              : [],
          );
          const { database, ok, write, last } = await diffProject(engine, from + inserts.join(''));
          await ok('migrate', 'diff', 'start');
          const [schema, values] = [await dump(engine, database), await keptValues(database, tables)];
          write('schema.sql', to);
          await ok('migrate', 'diff', 'change', '--to', 'schema.sql', '--allow-data-loss');
          await ok('migrate', 'up');
          expect(unordered(await dump(engine, database)), last()).toEqual(
            unordered(await dump(engine, await engine.createDatabase(to))),
          );
          expect(await keptValues(database, tables)).toEqual(values);
          if (from === to) return;
          await ok('migrate', 'down');
          expect(unordered(await dump(engine, database)), last()).toEqual(unordered(schema));
          expect(await keptValues(database, tables)).toEqual(values);
        }),
        { ...propertyRuns(6), endOnFailure: true },
      ));
  },
  { needs: ['fixtures'] },
);
