// `npm run demo`: builds the shop, generates code from it, type-checks queries.ts against that code, and runs it.
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import Sqlite from 'better-sqlite3';

function step(title: string, ...args: string[]): void {
  console.log(`\n== ${title}`);
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exit(1);
}

process.chdir(import.meta.dirname);

console.log('== Create examples/shop/shop.db from schema.sql');
rmSync('shop.db', { force: true });
new Sqlite('shop.db').exec(readFileSync('schema.sql', 'utf8')).close();

const generate = ['generate', '--url', 'shop.db', '--out', 'db'];
step(`tablewright ${generate.join(' ')}`, '../../dist/cli.js', ...generate);
step('Type-check queries.ts', '../../node_modules/typescript/bin/tsc');
step('Run queries.ts', '--import', 'tsx', 'queries.ts');
