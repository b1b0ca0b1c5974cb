// No server runs these statements: Microsoft's parser reads them.
import { expect, it } from 'vitest';
import { Journal } from '../../runtime/migrate/journal.js';
import { loadJob } from '../../runtime/migrate/load.js';
import { withLock } from '../../runtime/migrate/lock.js';
import { perform } from '../../runtime/migrate/perform.js';
import { scriptedSession } from '../schema/scripted-session.js';
import { canCheckTsql, checkTsql } from '../support/tsql.js';

it.skipIf(!canCheckTsql)('sends SQL Server only statements that its parser accepts', async () => {
  const answers: [RegExp, unknown[][]][] = [
    [/SCHEMA_NAME/, [['dbo']]],
    [/sp_getapplock/, [[1]]],
  ];
  const { session, statements } = scriptedSession(answers);
  const text =
    'CREATE TABLE a (n int)\nGO\nCREATE VIEW v AS SELECT n FROM a\n-- migrate:down\n-- migrate:no-transaction\nDROP VIEW v';
  const migration = { name: "1_o'clock", file: "1_o'clock.sql", path: '', checksum: 'ab', text };
  const journal = await Journal.open(session);
  await withLock(session, journal.schema, {}, async () => {
    await journal.create(session);
    await perform(await loadJob(migration, 'up', 'mssql'), session, journal);
    answers.push([/^SELECT 1 FROM/, [[1]]]);
    await journal.read(session);
    await perform(await loadJob(migration, 'down', 'mssql'), session, journal);
  });
  expect(statements).toContain('CREATE VIEW v AS SELECT n FROM a');
  expect(statements.at(-1)).toMatch(/^EXEC sp_releaseapplock .*@LockOwner = 'Session'/);
  checkTsql(statements);
});
