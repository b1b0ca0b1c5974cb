import { expect, it } from 'vitest';
import { markMigration, migrate, migrateDown, migrationStatus } from '../support/connect.js';
import { describeEngines } from '../support/engines.js';
import { names, project, table } from './support.js';

const fill = {
  up: (db) => db.insertInto('a').values({ n: 7 }).execute(),
  down: (db) => db.deleteFrom('a').where({ n: 7 }).execute(),
};
const fillText = `export const up = ${fill.up}; export const down = ${fill.down};`;
const states = async (...args: Parameters<typeof migrationStatus>) =>
  (await migrationStatus(...args)).map(({ state }) => state);

describeEngines('imported migrations', (engine) => {
  it('are applied by their stamps, undone and marked', async () => {
    const { url, column, has } = await project(engine);
    const migrations = {
      './migrations/10_fill.ts': { default: fill },
      'migrations\\9_a.sql': { default: table('a') },
      './migrations/_helpers.ts': {},
    };
    expect(names(await migrate(url, { migrations }))).toEqual(['9_a', '10_fill']);
    expect([await migrate(url, { migrations }), await column('SELECT n FROM a')]).toEqual([[], [7]]);
    expect(names(await migrateDown(url, { migrations }))).toEqual(['10_fill']);
    expect(await column('SELECT n FROM a')).toEqual([]);
    await migrateDown(url, { migrations });
    await markMigration(url, 'a', { migrations });
    expect([await has('a'), await states(url, { migrations })]).toEqual([false, ['applied', 'pending']]);
  });

  it.each(['folder', 'list'])('take turns with a folder, after the %s has applied them', async (first) => {
    const { url, dir } = await project(engine, { '1_a.sql': table('a'), '2_fill.js': fillText });
    const migrations = { '1_a.sql': `\uFEFF${table('a').replaceAll('\n', '\r\n')}`, '2_fill.js': fill };
    await migrate(url, first === 'folder' ? { dir } : { migrations });
    expect([await states(url, { dir }), await states(url, { migrations })]).toEqual(
      Array(2).fill(['applied', 'applied']),
    );
    expect(await states(url, { migrations: { '1_a.sql': table('b') } })).toEqual(['edited', 'missing']);
  });

  it('are refused before any change if one is given wrongly', async () => {
    const { url, dir, has } = await project(engine);
    for (const [more, message] of [
      [{ '2_b': fill }, 'End it with .ts, .js or .sql'],
      [{ 'b.ts': fill }, 'has no timestamp'],
      [{ '2_b.ts': () => Promise.resolve(fill) }, 'eager: true'],
      [{ '2_b.ts': Promise.resolve(fill) }, 'must be passed as a module'],
      [{ '2_b.ts': {} }, 'exports no function "up"'],
      [{ '2_b.sql': fill }, 'must be passed as a string'],
      [{ 'other/1_a.ts': fill }, 'are both the migration 1_a'],
    ] as const) {
      await expect(migrate(url, { migrations: { '1_a.sql': table('a'), ...more } })).rejects.toThrow(message);
    }
    await expect(migrate(url, { migrations: [fill] as never })).rejects.toThrow('an object by file name');
    await expect(migrate(url, { dir, migrations: {} })).rejects.toThrow('not both');
    expect(await has('a')).toBe(false);
  });
});
