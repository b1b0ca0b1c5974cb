// Without a server: plans from catalog rows, which Microsoft's parser must accept.
import { expect, it } from 'vitest';
import { compareSchemas } from '../../generator/diff/compare.js';
import { readMssql } from '../../generator/engines/mssql/catalog.js';
import { mssqlDiff } from '../../generator/engines/mssql/diff/index.js';
import { mssqlObjects } from '../../generator/engines/mssql/diff/objects.js';
import { mssqlLexicalRules } from '../../runtime/engines/mssql/lexical-rules.js';
import { tokenize } from '../../runtime/sql/tokens.js';
import { askerOf, rowsOfScript } from '../generator/mssql-rows.js';
import { sampleSql, samplesFor } from '../support/samples.js';
import { canCheckTsql, checkTsql } from '../support/tsql.js';

const mssql = { name: 'mssql' } as const;
const objectsOf = async (script: string) =>
  mssqlObjects(await readMssql({ ask: askerOf(rowsOfScript(script)), schemas: [], warn() {} }));
const sqlBetween = async (from: string, to: string, options = {}) =>
  mssqlDiff.plan(compareSchemas(await objectsOf(from), await objectsOf(to)), options).statements.map(({ sql }) => sql);

const schema = (type: string) => `CREATE TABLE a (id ${type} NOT NULL, PRIMARY KEY (id))\nGO
CREATE TABLE b (a_id ${type} NOT NULL, CONSTRAINT up FOREIGN KEY (a_id) REFERENCES a (id))\nGO\n`;

it('drops the keys around a change of type, and makes them again', async () => {
  const statements = await sqlBetween(schema('varchar(9)'), schema('varchar(5)'));
  expect(statements.map((sql) => /DROP CONSTRAINT \S+|ALTER COLUMN \S+|ADD \w+/.exec(sql)?.[0])).toEqual([
    ...[
      'DROP CONSTRAINT [up]',
      "DROP CONSTRAINT '",
      'ALTER COLUMN [id]',
      'ALTER COLUMN [a_id]',
      'ADD PRIMARY',
      'ADD CONSTRAINT',
    ],
  ]);
  expect(statements[2]).toContain('would lose data');
});

const table = (columns: string) => `CREATE TABLE t (id int NULL${columns})\nGO\n`;
const restored = (options: object) => sqlBetween(table(''), table(', n int NOT NULL, at date NULL'), options);
async function recoded() {
  const objects = await objectsOf(table(', a varchar(9) NULL'));
  const greek = objects.map((one) =>
    one.ownName === 'a' ? { ...one, facts: { ...one.facts, collation: ['Greek_CI_AS'] as const } } : one,
  );
  return mssqlDiff.plan(compareSchemas(objects, greek), {}).statements.map(({ sql }) => sql);
}

it('gives the rows a placeholder only when a required column comes back', async () => {
  expect(await restored({ undoing: true })).toEqual([
    'ALTER TABLE [dbo].[t] ADD [n] int NOT NULL CONSTRAINT tablewright_placeholder DEFAULT 0',
    'ALTER TABLE [dbo].[t] DROP CONSTRAINT tablewright_placeholder',
    'ALTER TABLE [dbo].[t] ADD [at] date NULL',
  ]);
  expect((await restored({})).join()).not.toContain('DEFAULT');
});

it('checks the rows before a column gets another code page', async () => {
  expect(await recoded()).toEqual([expect.stringMatching(/COLLATE Greek_CI_AS AS varchar\(9\).*would lose data/)]);
});

it('reads the renames of a batch, for lint', () => {
  const batch = `EXEC sp_rename N'[dbo].[t].[a.b]', N'c', N'COLUMN'
    EXEC sys.sp_rename @newname = 'u', @objname = 't'; EXEC sp_rename 't.ix', 'iy', 'INDEX'; EXEC sp_rename 't.a', 'b'`;
  expect(mssqlDiff.renamesIn(tokenize(batch, mssqlLexicalRules))).toEqual([
    { table: 't', from: 'a.b', to: 'c' },
    { from: 't', to: 'u' },
    { from: 'a', to: 'b' },
    { table: 't', from: 'a', to: 'b' },
  ]);
});

it.skipIf(!canCheckTsql)('writes T-SQL that parses', async () => {
  const statements = await sqlBetween(schema('varchar(9)'), schema('int'));
  statements.push(...(await restored({ undoing: true })), ...(await recoded()));
  for (const script of samplesFor(mssql).map((sample) => sampleSql(mssql, sample))) {
    expect(await sqlBetween(script, script)).toEqual([]);
    statements.push(...(await sqlBetween('', script)), ...(await sqlBetween(script, '')));
  }
  const session = {
    async run({ sql }) {
      statements.push(sql);
      return { rows: sql.startsWith('SELECT CONVERT') ? [['Latin1_General_CI_AS']] : [] };
    },
  };
  for (const step of Object.values(mssqlDiff.server)) await step(session, 'scratch');
  await mssqlDiff.clear(session, undefined);
  checkTsql(statements);
});

it('refuses a batch that reaches beyond its database', () => {
  const guard = mssqlDiff.guard({ server: '', database: 'scratch', databases: ['Shop', 'scratch'] });
  for (const sql of [
    'USE shop',
    'DROP TABLE [shop].dbo.t',
    'DELETE shop..t',
    "EXEC ('DROP DATABASE shop')",
    'CREATE LOGIN x FROM WINDOWS',
  ])
    expect(guard(sql), sql).toBeDefined();
  expect(guard("SELECT shop.id, 'USE this' FROM dbo.shop")).toBeUndefined();
});
