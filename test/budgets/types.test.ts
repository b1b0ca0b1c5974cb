import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, it } from 'vitest';
import { joinsSource, largeSchemaSql } from '../../bench/large-schema.js';
import { engineLabelled } from '../support/databases.js';
import { generateFiles } from '../support/generated.js';
import { programOf } from '../support/typecheck.js';

const header = `import type { Db } from './index.js';\ndeclare const db: Db;`;
const everyday = `await db.t9.where({ id: 1, 'quantity_9 >': 2 }).orWhere('name').like('a').include('parent').first();
  await db.t9.whereHas('parent', (q) => q.where('name', 'a')).joinRelated('parent').count();
  await db.t9.patch(1, { name: 'a' });
  await db.update('t9').set({ name: 'a' }).where('id').equals(1).execute();
  await db.deleteFrom('t9').where({ id: 1 }).execute();
  await db.insertInto('t9').values({ name: '', code_9: '', quantity_9: 1, active_9: true, created_at: new Date() }).execute();`;

const folders: Record<number, string> = {};

beforeAll(async () => {
  for (const count of [100, 1000]) {
    const database = await engineLabelled('sqlite').createDatabase(`BEGIN; ${largeSchemaSql(count)} COMMIT;`);
    folders[count] = (await generateFiles(database.url)).dir;
  }
});

/** The instantiations that each of two files adds, once the generated index has been checked. */
function addedAt(count: number): number[] {
  const files = ['joins.ts', 'everyday.ts'].map((name) => join(folders[count], name));
  writeFileSync(files[0], joinsSource('tablewright', header));
  writeFileSync(files[1], `${header}\n${everyday}`);
  const program = programOf(files);
  const check = (file: string): number => {
    const before = program.getInstantiationCount();
    const faults = program.getSemanticDiagnostics(program.getSourceFile(file));
    expect(faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
    return program.getInstantiationCount() - before;
  };
  check(join(folders[count], 'index.ts'));
  return files.map(check);
}

it('costs the compiler the same at 100 and at 1,000 tables, and little', () => {
  const [joins, others] = addedAt(100);
  expect(addedAt(1000)).toEqual([joins, others]);
  expect(joins).toBeLessThan(160_000);
  expect(others).toBeLessThan(40_000);
});

it('still offers tables, columns and operators in the editor', () => {
  const file = join(folders[100], 'typing.ts');
  const lines = {
    "db.from('§')": 't99',
    "db.t1.leftJoin('§')": 't99',
    "db.update('§')": 't99',
    "db.t1.leftJoin('t2', 'b').on('b.id', '§')": 't1.note_1',
    "db.t1.where('§')": 'note_1',
    "db.t1.where('id', '§', 1)": '>=',
    "db.t1.select(['§'])": 't1.note_1',
    "db.t1.select('id', 'no§')": 'note_1',
    "db.t1.select((e) => ({ a: 'no§', n: e.count() }))": 'note_1',
    "db.t1.orderBy('no§')": 'note_1',
    "db.t1.groupBy(['no§'])": 'note_1',
    "db.t1.where((e) => e.col('no§'))": 'note_1',
    'db.t1.where({ id: 1, no§ })': 'note_1',
    'db.t1.where((e) => e.or({ id: 1, no§ }))': 'note_1',
    "db.t1.create({ name: '', no§ })": 'note_1',
    "db.t1.patch(1, () => ({ name: '', no§ }))": 'note_1',
    "db.table('t§')": 't99',
    "db.t9.include('§')": 'parent',
    "db.t9.includeCount('§')": 'parent',
    "db.t9.where((e) => e.has('§'))": 'parent',
  };
  const marked = `${header}\n${Object.keys(lines).join(';\n')}`;
  writeFileSync(file, marked.replaceAll('§', ''));
  const options = programOf([]).getCompilerOptions();
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => options,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [file],
    getScriptVersion: () => '',
    getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(readFileSync(path, 'utf8')),
  });
  const missing = [...marked.matchAll(/§/g)].flatMap(({ index }, at) => {
    const [line, wanted] = Object.entries(lines)[at];
    const offered = service.getCompletionsAtPosition(file, index - at, {})?.entries ?? [];
    return offered.some(({ name }) => name === wanted) ? [] : [line];
  });
  expect(missing).toEqual([]);
});
