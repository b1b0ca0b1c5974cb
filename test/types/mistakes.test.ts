import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { typeErrors } from '../support/typecheck.js';
import { shopWorkspace } from './workspace.js';

const mistakes: [mistake: string, code: string, culprit: string][] = [
  ['a misspelt table', "db.from('usres')", 'usres'],
  ['a misspelt column in where', "db.users.where('emial').equals('a')", 'emial'],
  ['a misspelt key in a condition', "db.users.where({ emial: 'a' })", 'emial'],
  ['a misspelt column in select', "db.users.select(['id', 'nmae'])", 'nmae'],
  ['a misspelt column in orderBy', "db.users.orderBy('craeted_at')", 'craeted_at'],
  ['a table that is not joined', "db.from('users', 'u').select('t.name')", 't.name'],
  ['a wrong value in a comparison', "db.users.where('age').equals('old')", 'age'],
  ['a wrong value in a condition', "db.users.where({ age: 'old' })", 'age'],
  ['a wrong label', "db.users.where({ role: 'boss' })", 'boss'],
  ['a missing column', "db.users.create({ name: 'Ada' })", 'email'],
  ['a generated column', 'db.panels.create({ width: 1, area: 1 })', 'area'],
  ['an ungrouped column', "db.orders.groupBy('user_id').select('user_id', 'total')", 'total'],
  ['a sum of text', "db.users.select((e) => ({ n: e.sum('email') }))", 'email'],
  ['a forgotten execute', "await db.update('users').set({ active: false }).where({ id: 1 })", 'execute()'],
  ['a misspelt relation', "db.users.include('psots')", 'psots'],
  ['a relation that was not included', '(await db.users.firstOrFail()).posts', 'posts'],
  ['a key that is not unique', "db.users.findBy({ name: 'Ada' })", 'name'],
  ['a write to a view', "db.insertInto('user_directory')", 'user_directory is read-only'],
  ['a lock on SQLite', 'db.users.forUpdate()', 'SQLite does not support row locks'],
  ['a full join on MySQL', "mysql.users.fullJoin('teams')", 'MySQL does not support FULL JOIN'],
  ['rows of a write without returning', "db.deleteFrom('users').allRows().items()", 'returning()'],
];

const head = [
  "import { connect } from './db/index.js';",
  "import { connect as connectMysql } from './mysql/index.js';",
  'const db = connect(), mysql = connectMysql();',
];

describe("the compiler's first message", () => {
  let errors: string[];

  beforeAll(async () => {
    const file = join(await shopWorkspace(), 'mistakes.ts');
    writeFileSync(file, [...head, ...mistakes.map(([, code]) => `${code};`)].join('\n'));
    errors = typeErrors([file]);
  });

  it.each(mistakes.map((mistake, index) => [...mistake, index + head.length + 1] as const))(
    'names the culprit of %s',
    (_mistake, _code, culprit, line) => {
      const first = errors.find((error) => error.includes(`mistakes.ts:${line}:`));
      expect(first?.replace(/^\S+ /, '')).toContain(culprit);
    },
  );
});
