import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestDatabase, TestEngine } from './databases.js';
import { root } from './paths.js';

export const shopFile = join(root, 'examples/shop/schema.sql');

/** A copy of the demo shop, on SQLite or, with its types respelled, on PostgreSQL or MySQL. */
export function loadShop(engine: TestEngine, file = shopFile, more = ''): Promise<TestDatabase> {
  const shop = readFileSync(file, 'utf8');
  if (engine.name === 'mysql') {
    const respelled = shop.replaceAll('INTEGER PRIMARY KEY', '$& AUTO_INCREMENT').replace(/\bTEXT\b/g, 'VARCHAR(200)');
    return engine.createDatabase(respelled + more);
  }
  const script = shop + more;
  if (engine.name === 'sqlite') return engine.createDatabase(script);
  const respelled = script
    .replaceAll('INTEGER PRIMARY KEY', 'SERIAL PRIMARY KEY')
    .replaceAll('DATETIME', 'TIMESTAMP(3)')
    .replace(/\bJSON\b/g, 'JSONB')
    .replaceAll('BLOB', 'BYTEA');
  const numbering = [...respelled.matchAll(/CREATE TABLE (\w+) \(\s+id SERIAL/g)].map(
    ([, table]) => `SELECT setval('${table}_id_seq', max(id)) FROM ${table};`,
  );
  return engine.createDatabase([respelled, ...numbering].join('\n'));
}
