// No server runs these statements: Microsoft's parser reads them, and the assertions cover what a parser cannot see.
import { type Design, MssqlDialect, sql, Table } from 'tablewright';
import { describe, expect, it } from 'vitest';
import { SchemaRunner } from '../../runtime/schema/runner.js';
import { canCheckTsql, checkTsql } from '../support/tsql.js';
import { scriptedSession } from './scripted-session.js';

const sent: string[] = [];
const odd = "a]'b\\\nc";

function written(verb: (table: Table) => Table): string {
  const table = verb(new Table(new MssqlDialect()));
  sent.push(...table.toStatements(), table.toSql());
  return table.toSql();
}

async function applied(
  answers: [RegExp, unknown[][]][],
  work: (schema: SchemaRunner) => Promise<void>,
): Promise<string[]> {
  const { session, statements } = scriptedSession(answers);
  try {
    await work(new SchemaRunner(session, () => new MssqlDialect(), 'app'));
  } finally {
    sent.push(...statements);
  }
  return statements.filter((statement) => !statement.startsWith('SELECT'));
}

const everything = (d: Design) => {
  d.bigIncrements();
  for (const type of [
    'string',
    'text',
    'integer',
    'smallInteger',
    'tinyInteger',
    'boolean',
    'float',
    'double',
    'decimal',
    'date',
    'time',
    'dateTime',
    'json',
    'uuid',
    'binary',
  ]) {
    d[type](type);
  }
  d.timestamp('at').defaultValue(sql`CURRENT_TIMESTAMP`);
  d.string(odd, 5000).defaultValue(odd).comment(odd).collation('Latin1_General_BIN2');
  d.enum('state', ['a', odd]).defaultValue('a');
  d.boolean('flag').nullable().defaultValue(true);
  d.binary('bytes', 4).defaultValue(new Uint8Array([1]));
  d.integer('owner').unsigned().nullable().unique().references('auth.users').onDelete('restrict');
  d.integer('next').generatedAs('[integer] + 1');
  d.integer('view').generatedAs('[integer] + 2', { stored: false });
  d.index([{ column: 'date', order: 'desc' }])
    .include('time')
    .where('[integer] > 0');
  d.check('[integer] > 0', 'positive').comment(odd);
};

describe('SQL Server DDL', () => {
  it('creates with its own types, named defaults and descriptions', () => {
    const text = written((table) => table.create('app.t', everything));
    for (const part of [
      '[id] BIGINT IDENTITY(1, 1) NOT NULL',
      '[tinyInteger] SMALLINT',
      '[flag] BIT NULL CONSTRAINT [t_flag_default] DEFAULT 1',
      'DEFAULT SYSUTCDATETIME()',
      "[a]]'b\\\nc] NVARCHAR(MAX)",
      'REFERENCES [auth].[users] ([id]) ON DELETE NO ACTION',
      'CREATE UNIQUE INDEX [t_owner_unique] ON [app].[t] ([owner]) WHERE [owner] IS NOT NULL',
      '[next] AS (CAST([integer] + 1 AS INT)) PERSISTED NOT NULL',
      'sp_addextendedproperty',
    ]) {
      expect(text).toContain(part);
    }
    expect(written((table) => table.create(odd, (d) => everything(d.ifNotExists())))).toMatch(/^IF OBJECT_ID/);
  });

  it('alters, renames and drops', () => {
    expect(written((table) => table.alter('t', everything))).toContain('DEFAULT 1 WITH VALUES');
    expect(written((table) => table.alter('app.t', (d) => d.renameColumn('a.b', 'c').renameIndex('i', 'j')))).toBe(
      "EXEC sp_rename N'[app].[t].[a.b]', N'c', N'COLUMN';\nEXEC sp_rename N'[app].[t].[i]', N'j', N'INDEX'",
    );
    expect(written((table) => table.rename('app.t', 'u'))).toBe("EXEC sp_rename N'[app].[t]', N'u', N'OBJECT'");
    written((table) => table.rename(odd, `${odd}2`));
    const drops = (d: Design) =>
      d.dropColumn('a', odd).dropPrimary().dropUnique(['a']).dropIndex('i').dropForeign('f').dropCheck('c').comment('');
    expect(written((table) => table.alter('t', drops))).toMatch(/sys\.default_constraints.*DROP COLUMN \[a\]/s);
    for (const verb of ['truncate', 'drop', 'dropIfExists', 'dropDatabase'] as const)
      written((table) => table[verb](odd));
    expect(written((table) => table.createDatabase('d', { ifNotExists: true, collation: 'Latin1_General_BIN2' }))).toBe(
      "IF DB_ID(N'd') IS NULL CREATE DATABASE [d] COLLATE Latin1_General_BIN2",
    );
  });

  const title: [RegExp, unknown[][]][] = [
    [/sys\.types/, [['title', 1, 0, 'Latin1_General_BIN2', 'DF__t__1A2B', "(N'x')", 2, 'nvarchar', 40, 0, 0]]],
    [/sys\.check_constraints/, [['polite', "([title]<>N'no')"]]],
  ];

  it('repeats the nullability, collation, default and checks of a column that it changes', async () => {
    expect(await applied(title, (schema) => schema.alter('t', (d) => d.string('title', 80).change()))).toEqual(
      [
        'DROP CONSTRAINT [polite]',
        'DROP CONSTRAINT [DF__t__1A2B]',
        'ALTER COLUMN [title] NVARCHAR(80) COLLATE Latin1_General_BIN2 NULL',
        "ADD CONSTRAINT [DF__t__1A2B] DEFAULT (N'x') FOR [title]",
        "ADD CONSTRAINT [polite] CHECK ([title]<>N'no')",
      ].map((clause) => `ALTER TABLE [app].[t] ${clause}`),
    );
    expect(
      await applied(title, (schema) => schema.alter('t', (d) => d.column('title').nullable(false).change())),
    ).toEqual(['ALTER TABLE [app].[t] ALTER COLUMN [title] nvarchar(20) COLLATE Latin1_General_BIN2 NOT NULL']);
  });

  it.each(['string', 'integer', 'dateTime', 'enum'])('looks for values that %s would lose', async (type) => {
    const change = (schema: SchemaRunner) =>
      schema.alter('t', (d) => d[type]('title', type === 'enum' ? ['a'] : undefined).change());
    await expect(applied([...title, [/EXISTS/, [[1]]]], change)).rejects.toThrow('would lose data');
  });

  it('looks up keys, tables and collations', async () => {
    const keys: [RegExp, unknown[][]][] = [
      [
        /sys\.index_columns/,
        [
          ['primary', 'PK__t__3213', 'id', 1],
          ['index', 'by_a', 'a', 1],
        ],
      ],
      [/is_nullable = 1/, [['b']]],
    ];
    const statements = await applied(keys, (schema) =>
      schema.alter('t', (d) => d.dropPrimary().dropColumn('a').unique('b')),
    );
    expect(statements.slice(0, 2)).toEqual([
      'ALTER TABLE [app].[t] DROP CONSTRAINT [PK__t__3213]',
      'DROP INDEX [by_a] ON [app].[t]',
    ]);
    expect(statements.at(-1)).toContain('WHERE [b] IS NOT NULL');
    const create = (schema: SchemaRunner) =>
      schema.create('t', (d) => d.text('a').comment('A').collation('utf8mb4_bin', { ifExists: true }));
    expect((await applied([], create))[0]).toBe('CREATE TABLE [app].[t] ([a] NVARCHAR(MAX) NOT NULL)');
  });

  it.skipIf(!canCheckTsql)('is accepted by the T-SQL parser, also inside EXEC', () => {
    const inner = (text: string): string[] =>
      [...text.matchAll(/EXEC \(((?:N'(?:[^']|'')*'(?: \+ )?)+)\)/g)].flatMap(([, strings = '']) => {
        const batch = [...strings.matchAll(/N'((?:[^']|'')*)'/g)]
          .map(([, part = '']) => part.replaceAll("''", "'"))
          .join('');
        return [batch, ...inner(batch)];
      });
    const nested = sent.flatMap(inner);
    expect(nested.length).toBeGreaterThan(10);
    checkTsql([...sent, ...nested]);
  });
});
